"""From a draft to a locked design."""

import json
import secrets
from collections.abc import Mapping
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, func, insert, select

from app import __version__
from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict, Invalid
from app.models import Checklist, Input, Line, Name, Prose, Reason
from app.stats.allocation.allocator import Allocator
from app.stats.allocation.stream import STREAMS, seed_hash
from app.store import log
from app.store.database import Database
from app.store.tables import members, trials
from app.trials.access import Permission, Role
from app.trials.kits.supply import require_kits_fit
from app.trials.members import read_members
from app.trials.signatures import Meaning, sign
from app.trials.trial import Trial, changing, open_trial, reading
from app.trials.vocabulary import Action, Status


class NewSite(Input):
    name: Name
    reason: Prose | None = None


class Rewording(Input):
    """What is left out stays as it is. Nothing here bears on an assignment or a look."""

    title: Line | None = None
    description: Prose | None = None
    eligibility: Checklist | None = None
    low_kits: int | None = Field(None, ge=0, le=1000)
    reason: Reason


def create_trial(database: Database, actor: Actor, design: Design, renaming: bool = False) -> str:
    """A draft, with its creator as first statistician. `renaming` numbers an id that is taken."""
    with database.write(exclusive=True) as connection:
        stem, number = design.id[:56], 1
        while is_taken(connection, design.id):
            if not renaming:
                raise Conflict.at("id", f"There is already a trial “{design.id}”.")
            number += 1
            design = design.model_copy(update={"id": f"{stem}-{number}"})
        document = design.model_dump(mode="json")
        connection.execute(
            insert(trials).values(
                id=design.id,
                design=log.canonical(document),
                status=Status.DRAFT.value,
                created_at=database.now(),
                enrolled=0,
                log_length=0,
                log_head=log.GENESIS,
                revision=0,
            )
        )
        facts = {"design": document}
        join_as_statistician(database, connection, actor, design.id, Action.CREATED, facts).save()
    return design.id


def is_taken(connection: Connection, trial_id: str) -> bool:
    same = func.lower(trials.c.id) == trial_id.lower()
    return connection.scalar(select(trials.c.id).where(same)) is not None


def join_as_statistician(
    database: Database,
    connection: Connection,
    actor: Actor,
    trial_id: str,
    action: Action,
    facts: Mapping[str, object],
) -> Trial:
    """Log how a trial came to be here, and make whoever brought it its first member."""
    membership = {"roles": [Role.STATISTICIAN], "sites": []}
    connection.execute(
        insert(members).values(trial_id=trial_id, user_id=actor.user_id, **membership)
    )
    trial = open_trial(database, connection, actor, trial_id, Permission.MANAGE, lock=True)
    trial.record(action, facts)
    trial.record(Action.MEMBER_CHANGED, {"user": actor.name, "old": None, "new": membership})
    return trial


def get_design(database: Database, actor: Actor, trial_id: str) -> Design:
    with reading(database, actor, trial_id, Permission.SEE_DESIGN) as trial:
        return trial.design


def edit_draft(database: Database, actor: Actor, trial_id: str, design: Design) -> None:
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        if trial.status is not Status.DRAFT:
            raise Conflict("The design was locked when the trial was activated.")
        if design.id != trial.id:
            raise Invalid.at("id", f"A trial keeps its id, “{trial.id}”.")
        for member in read_members(trial):
            if gone := sorted(set(member.sites) - set(design.sites)):
                raise Invalid.at("sites", f"{member.user} works at {gone[0]}. Move them first.")
        replace_design(trial, design)


def add_site(database: Database, actor: Actor, trial_id: str, site: NewSite) -> None:
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        if trial.enrolled and not trial.design.sites:
            raise Conflict("This trial has enrolled patients without sites, so it cannot gain any.")
        if trial.status is not Status.DRAFT and not site.reason:
            raise Invalid.at("reason", "Adding a site amends a locked design. Give a reason.")
        try:
            design = trial.design.amended(sites=[*trial.design.sites, site.name])
        except Invalid as error:
            raise Invalid.at("name", error.faults[0].message) from error
        replace_design(trial, design, site.reason)


def reword(database: Database, actor: Actor, trial_id: str, change: Rewording) -> None:
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        trial.require_started()
        given = change.model_dump(exclude={"reason"}, exclude_none=True)
        design = trial.design.model_copy(update=given)
        if design == trial.design:
            raise Invalid("This changes nothing.")
        replace_design(trial, design, change.reason)


def replace_design(trial: Trial, design: Design, reason: str | None = None) -> None:
    """Store and log what differs from the trial's design, and leave the rest of its text alone."""
    stored = json.loads(trial.row.design)
    before, after = trial.design.model_dump(mode="json"), design.model_dump(mode="json")
    old = {name: stored.get(name, before[name]) for name in after if after[name] != before[name]}
    if not old:
        return
    require_kits_fit(trial, design)
    new = {name: _patched(old[name], before[name], after[name]) for name in old}
    trial.record(Action.DESIGN_CHANGED, {"old": old, "new": new}, reason=reason)
    trial.change(design=log.canonical(stored | new))
    if trial.status is not Status.DRAFT:
        sign(trial, Meaning.AMENDMENT)


def _patched(stored: Any, before: Any, after: Any) -> Any:
    """Apply a change to a stored part, without adding the fields that later releases gave it."""
    if not all(isinstance(part, dict) for part in (stored, before, after)):
        return after
    if before.keys() != after.keys():
        return after
    changed = (name for name in after if after[name] != before[name])
    return stored | {
        name: _patched(stored.get(name), before[name], after[name]) for name in changed
    }


def activate(database: Database, actor: Actor, trial_id: str) -> None:
    """Lock the design, draw the secret seed and open enrolment."""
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        if trial.status is not Status.DRAFT:
            raise Conflict("This trial has already been activated.")
        rule = trial.design.allocation
        seed = secrets.token_bytes(32)
        versions = {"rule_version": max(rule.versions), "stream_version": max(STREAMS)}
        trial.change(seed=seed, **versions)
        trial.keep_rule_state(Allocator.of(rule, trial.design.setting))
        trial.set_status(Status.ENROLLING)
        trial.record(
            Action.ACTIVATED,
            {
                "design_hash": log.digest(trial.row.design),
                "seed_hash": seed_hash(seed),
                "software_version": __version__,
                **versions,
            },
        )
        sign(trial, Meaning.ACTIVATION)
