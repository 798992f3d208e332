"""What a member is told about a trial as a whole."""

from typing import Literal

from pydantic import Field
from sqlalchemy import Connection

from app.accounts.users import Actor
from app.design import Covariate, Design, Factor, Outcome
from app.models import Output
from app.store.database import Database
from app.store.tables import trials
from app.trials.access import Access, Permission, Role
from app.trials.controls import parse_controls
from app.trials.kits.supply import Shortage, shortages
from app.trials.overruns import most_patients
from app.trials.trial import (
    MEMBERSHIPS,
    AnyRow,
    access_of,
    fresh_allocator,
    open_arms_of,
    parse_design,
    reading,
)
from app.trials.vocabulary import Status

_CHANGES = {
    Permission.ENROLL,
    Permission.IMPORT,
    Permission.TAKE_LOOK,
    Permission.AMEND,
    Permission.DECIDE,
    Permission.FLAG,
    Permission.BREAK_BLIND,
    Permission.UNBLIND,
}


class Overview(Output):
    id: str
    title: str
    description: str
    status: Status
    arms: list[str]
    sites: list[str]
    strata: list[Factor]
    covariates: list[Covariate]
    outcome: Outcome
    max_patients: int
    enrolled: int
    # Told only of a full trial, since it says something of the rule.
    takes_overrun: bool = Field(description="Whether it is full, and can take more on request.")
    blinding: Literal["open", "double"]
    eligibility: list[str]
    locked: bool = Field(description="Whether the data are.")
    final_look: bool = Field(description="Whether one has been taken. It closes enrolment.")
    unblinded: bool = Field(description="Whether a double-blind trial has been.")
    paused_sites: list[str] = Field(description="Of those within the caller's reach.")
    shortages: list[Shortage] = Field(description="Of kits, likewise.")
    emergencies: int | None = Field(description="Unblindings of a patient. Withheld from sites.")
    external: bool = Field(description="Whether patients are randomised elsewhere.")
    between_groups: bool = Field(
        description="Whether a full group awaits the look that fixes the next. Patients are "
        "still taken meanwhile, with even chances."
    )
    revision: int = Field(description="Grows whenever anything in the trial changes.")
    roles: list[Role] = Field(description="The caller's.")
    enrolling_sites: list[str] = Field(description="Where the caller may enrol.")
    design: Design | None = Field(description="Withheld from clinicians and EDC systems.")

    def may(self, permission: Permission) -> bool:
        """Whether to offer it. The use case decides whether it is done."""
        if self.status is Status.ARCHIVED and permission in _CHANGES:
            return False
        return Access(frozenset(self.roles)).may(permission)

    @property
    def name(self) -> str:
        return self.title or self.id

    @property
    def blinded(self) -> bool:
        return self.blinding == "double" and not self.unblinded

    @property
    def is_closed(self) -> bool:
        """Whether enrolment has closed for good."""
        return self.status.has_ended or self.final_look

    @property
    def has_room(self) -> bool:
        return self.enrolled < self.max_patients


def _is_between_groups(row: AnyRow, design: Design) -> bool:
    rule = design.allocation
    if not (rule.by_looks and row.rule_state and row.enrolled < design.max_patients):
        return False
    allocator = fresh_allocator(row.design, row.rule_version).restored(row.rule_state)
    return rule.is_between_groups(allocator.states[0])


def _shortages(connection: Connection, row: AnyRow, access: Access) -> list[Shortage]:
    design = parse_design(row.design)
    closed = Status(row.status).has_ended or parse_controls(row.controls).final_look
    if closed or not design.is_double_blind:
        return []
    return shortages(connection, design, access, open_arms_of(row))


def _overview(connection: Connection, row: AnyRow, actor: Actor) -> Overview:
    design, access = parse_design(row.design), access_of(row, actor)
    controls, oversees = parse_controls(row.controls), access.may(Permission.SEE_PROGRESS)
    return Overview(
        id=row.id,
        title=design.title,
        description=design.description,
        status=row.status,
        arms=design.arms,
        sites=design.sites,
        strata=design.strata,
        covariates=design.covariates,
        outcome=design.outcome,
        max_patients=design.max_patients,
        enrolled=row.enrolled,
        blinding=design.blinding,
        eligibility=design.eligibility,
        locked=controls.locked,
        final_look=controls.final_look,
        takes_overrun=design.max_patients <= row.enrolled < most_patients(design),
        unblinded=controls.unblinded,
        paused_sites=[site for site in controls.paused_sites if oversees or access.treats(site)],
        shortages=_shortages(connection, row, access),
        emergencies=controls.emergencies if oversees else None,
        external=design.allocation.external,
        between_groups=_is_between_groups(row, design),
        revision=row.revision,
        roles=[role for role in Role if role in access.roles],
        enrolling_sites=[site for site in design.sites if access.treats(site)],
        design=design if access.may(Permission.SEE_DESIGN) else None,
    )


def get_trial(
    database: Database, actor: Actor, trial_id: str, permission: Permission = Permission.SEE_TRIAL
) -> Overview:
    """Pass a `permission` to refuse a form before it is filled in."""
    with reading(database, actor, trial_id, permission) as trial:
        return _overview(trial.connection, trial.row, actor)


def list_trials(database: Database, actor: Actor) -> list[Overview]:
    query = MEMBERSHIPS.order_by(trials.c.created_at.desc(), trials.c.id)
    with database.read() as connection:
        rows = connection.execute(query, {"user_id": actor.user_id}).all()
        return [
            _overview(connection, row, actor)
            for row in rows
            if access_of(row, actor).roles and actor.reaches(row.id)
        ]
