"""A trial's members and their roles."""

from typing import Annotated

from pydantic import BeforeValidator, Field
from sqlalchemy import delete, insert, select

from app.accounts.users import Actor, find_user
from app.errors import Conflict, Forbidden, Invalid, NotFound
from app.limits import MAX_SITES
from app.models import Input, Name, Output, listed
from app.store.database import Database
from app.store.tables import members, users
from app.trials.access import SITE_ROLES, UNBLINDED_ROLES, Access, Permission, Role
from app.trials.trial import Trial, changing, reading, spelled_as
from app.trials.vocabulary import Action, Status


def _listed(value: object) -> object:
    return listed(value) or []


class Membership(Input):
    """Replaces whatever the account held in this trial."""

    role: Annotated[
        list[Annotated[Role, Field(strict=False)]],
        Field(min_length=1, max_length=len(Role)),
        BeforeValidator(_listed, json_schema_input_type=Role | list[Role]),
    ]
    site: Annotated[
        list[Name],
        Field(max_length=MAX_SITES, description="Where a clinician or a pharmacist works."),
        BeforeValidator(_listed, json_schema_input_type=str | list[str] | None),
    ] = []


class Member(Output):
    user: str
    roles: list[Role]
    sites: list[str]
    warnings: list[str]


def _at_sites(roles: list[Role]) -> bool:
    return any(role in SITE_ROLES for role in roles)


def _member(trial: Trial, user: str, roles: list[Role], sites: list[str]) -> Member:
    access, warnings = Access(frozenset(roles)), []
    if access.may(Permission.ENROLL) and access.may(Permission.SEE_RESULTS):
        warnings.append(
            f"{user} both enrols patients and sees comparative results, "
            "which can bias who is enrolled."
        )
    if Role.PHARMACIST in roles and (access.may(Permission.ENROLL) or Role.COORDINATOR in roles):
        warnings.append(f"{user} is a pharmacist too, and so is not blinded.")
    if _at_sites(roles) and trial.design.sites and not sites:
        warnings.append(f"{user} has no site, and so reaches no patient.")
    return Member(user=user, roles=roles, sites=sites, warnings=warnings)


def read_members(trial: Trial) -> list[Member]:
    rows = trial.connection.execute(
        select(users.c.name, members.c.roles, members.c.sites)
        .join(users)
        .where(members.c.trial_id == trial.id)
        .order_by(users.c.name)
    )
    return [_member(trial, *row) for row in rows]


def list_members(database: Database, actor: Actor, trial_id: str) -> list[Member]:
    with reading(database, actor, trial_id, Permission.SEE_DESIGN) as trial:
        return read_members(trial)


def set_member(
    database: Database, actor: Actor, trial_id: str, user: str, membership: Membership
) -> Member:
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        roles = [role for role in Role if role in membership.role]
        sites = sorted({spelled_as(site, trial.design.sites, "site") for site in membership.site})
        if _at_sites(roles) and len(trial.design.sites) == 1:
            sites = trial.design.sites
        if _at_sites(roles) and trial.design.sites and not sites:
            raise Invalid.at("site", "A clinician or a pharmacist needs at least one site.")
        if sites and not _at_sites(roles):
            raise Invalid.at("site", "Only clinicians and pharmacists are tied to sites.")
        return _replace(trial, user, roles, sites)


def remove_member(database: Database, actor: Actor, trial_id: str, user: str) -> None:
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        _replace(trial, user, [], [])


def _replace(trial: Trial, name: str, roles: list[Role], sites: list[str]) -> Member:
    user = find_user(trial.connection, name)
    others = {member.user: member for member in read_members(trial)}
    old, new = others.pop(user.name, None), _member(trial, user.name, roles, sites)
    if old is None and not roles:
        raise NotFound(f"{user.name} is not a member of this trial.")
    if old != new:
        _check_allowed(trial, old, new, {role for m in others.values() for role in m.roles})
        key = {"trial_id": trial.id, "user_id": user.id}
        trial.connection.execute(delete(members).filter_by(**key))
        if roles:
            trial.connection.execute(insert(members).values(roles=roles, sites=sites, **key))
        trial.record(
            Action.MEMBER_CHANGED, {"user": user.name, "old": _facts(old), "new": _facts(new)}
        )
    return new


def _facts(member: Member | None) -> dict[str, object] | None:
    return member.model_dump(include={"roles", "sites"}) if member and member.roles else None


def _check_allowed(
    trial: Trial, old: Member | None, new: Member, held_by_others: set[Role]
) -> None:
    old_roles = old.roles if old else []
    if Role.STATISTICIAN not in trial.access.roles:
        if new.user == trial.actor.name:
            raise Forbidden("A coordinator cannot change their own roles.")
        unblinded = {*old_roles, *new.roles} & {*UNBLINDED_ROLES, Role.PHARMACIST}
        # After the creator steps down, someone must be able to appoint a successor.
        if Role.STATISTICIAN not in {*held_by_others, *old_roles}:
            unblinded.discard(Role.STATISTICIAN)
        if unblinded:
            raise Forbidden(
                "Only a statistician manages members who see comparative results or kits."
            )
    left = held_by_others.union(new.roles)
    if Role.STATISTICIAN in old_roles and Role.STATISTICIAN not in left:
        if trial.status is not Status.DRAFT:
            raise Conflict("A running trial keeps its last statistician. Appoint another first.")
        if Role.COORDINATOR not in left:
            raise Conflict("Nobody would be left to manage the trial. Keep the coordinator role.")
