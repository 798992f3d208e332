"""Patients, as each role may know them."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import AfterValidator, Field
from sqlalchemy import ColumnElement, bindparam, extract, false, func, select, true

from app.accounts.users import Actor
from app.design.outcomes.values import Stored, Value
from app.errors import NotFound
from app.limits import MAX_PATIENTS
from app.models import Line, Listing, Name, Output, Paging, folded
from app.store.database import Database
from app.store.tables import patients
from app.trials.access import Permission, Role
from app.trials.covariates import Covariates, every_covariate, from_column
from app.trials.days import entry_day, entry_moment
from app.trials.trial import AnyRow, Trial, reading
from app.trials.visits import Visit, next_visit, visits_of_patient
from app.trials.vocabulary import Flag, PatientStatus


def _addressable(patient_id: str) -> str:
    # Clients resolve these in an address, which could send an outcome to another patient.
    if {"", ".", ".."}.intersection(patient_id.split("/")):
        raise ValueError("Put more than dots before, between and after any slashes")
    return patient_id


PatientId = Annotated[Name, AfterValidator(_addressable)]
# A patient's identifier, or their sequence number. Pages use the number to keep the identifier
# out of addresses and browser histories.
PatientKey = str | int

_OF_TRIAL = select(patients).where(patients.c.trial_id == bindparam("trial_id"))
_BY_ID = _OF_TRIAL.where(patients.c.folded_id == bindparam("key"))
_BY_SEQUENCE = _OF_TRIAL.where(patients.c.sequence == bindparam("key"))

_HAS_NUMBER, _ACTIVE = patients.c.outcome.is_not(None), patients.c.status == "active"
# A time is unfinished until it ends in the event, and a series until its last visit.
_FINISHED = func.coalesce(patients.c.event == 1, _HAS_NUMBER)
PENDING = ~_FINISHED & _ACTIVE


class PatientQuery(Paging):
    search: Line = Field("", description="Part of an identifier.")
    pending: bool = Field(False, strict=False, description="Only those awaiting an outcome.")
    flagged: bool = Field(False, strict=False, description="Only those flagged or unblinded.")


class ListedPatient(Output):
    """What a coordinator gets when outcomes in order would give away the arms."""

    patient_id: str
    sequence: int
    site: str | None
    enrolled_at: datetime
    enrolled_on: date | None = Field(description="If randomised elsewhere, as it was given.")
    status: PatientStatus
    flag: Flag | None
    unblinded_at: datetime | None = Field(description="When first, in an emergency.")
    has_outcome: bool
    due_at: datetime = Field(description="Of the outcome, or of the next follow-up or visit.")
    next_visit: Visit | None = Field(description="The first that is empty, if one is awaited.")


class BlindedPatient(ListedPatient):
    outcome: Value | None
    visits: list[Visit] | None = Field(description="If the outcome is measured at visits.")


class TreatedPatient(BlindedPatient):
    """Strata are kept from others too: in order, they would foretell the arms of minimisation.

    So are covariates, since an age gives away an age group.
    """

    strata: dict[str, str]
    covariates: Covariates


class Patient(TreatedPatient):
    arm: str


class KitPatient(TreatedPatient):
    """What their site gets in a double-blind trial."""

    kit: str


class UnblindedPatient(KitPatient, Patient):
    """What a statistician gets in a double-blind trial, and their site once it is unblinded."""


Assigned = UnblindedPatient | Patient | KitPatient
AnyPatient = Assigned | BlindedPatient | ListedPatient


def hides_outcomes(trial: Trial) -> bool:
    """Under a deterministic rule, whoever follows the outcomes can work out the arms."""
    return trial.design.allocation.deterministic and not trial.access.may(Permission.SEE_RESULTS)


def counted(trial: Trial) -> ColumnElement[bool]:
    """The patients whom a look would count as information."""
    if trial.design.outcome.counts_unfinished:
        return _HAS_NUMBER & ~PENDING
    return _HAS_NUMBER & _FINISHED


def stored_in(row: AnyRow) -> Stored:
    return Stored(row.outcome, row.event, row.measurements, row.next_visit)


def due_at(trial: Trial, row: AnyRow, stored: Stored) -> datetime:
    """Return when the next thing is to be entered for a patient."""
    return entry_moment(row) + timedelta(days=trial.design.outcome.days_until_due(stored))


def count_outcomes(trial: Trial) -> tuple[int, int]:
    """Return how many patients a look would count, and how many are pending."""
    counts = select(func.count().filter(counted(trial)), func.count().filter(PENDING))
    outcomes, pending = trial.connection.execute(
        counts.where(patients.c.trial_id == trial.id)
    ).one()
    return outcomes, pending


def _listing(trial: Trial, row: AnyRow) -> dict[str, object]:
    stored = stored_in(row)
    # A time of follow-up is the outcome itself.
    shown = stored._replace(outcome=None) if hides_outcomes(trial) else stored
    return {
        "patient_id": row.patient_id,
        "sequence": row.sequence,
        "site": row.site,
        "enrolled_at": row.enrolled_at,
        "enrolled_on": entry_day(trial.design, row),
        "status": row.status,
        "flag": row.flag,
        "unblinded_at": row.unblinded_at,
        "has_outcome": row.outcome_entry is not None,
        "due_at": due_at(trial, row, shown),
        "next_visit": next_visit(trial, row),
    }


def _shape_at(trial: Trial, site: str | None) -> type[AnyPatient]:
    """What the caller may know of a site's patients. Replies and exported columns follow it."""
    if trial.access.sees_arms_at(site):
        return UnblindedPatient if trial.design.is_double_blind else Patient
    if trial.access.sees_details_at(site):
        return KitPatient
    return ListedPatient if hides_outcomes(trial) else BlindedPatient


def sites_within_reach(trial: Trial) -> list[str]:
    return [site for site in trial.design.sites if _oversees(trial) or trial.access.treats(site)]


def shapes(trial: Trial) -> set[type[AnyPatient]]:
    """Those that the patients `within_reach` come in. A member of two roles may get two."""
    sites: Sequence[str | None] = sites_within_reach(trial) or [None]
    return {_shape_at(trial, site) for site in sites}


def present(trial: Trial, row: AnyRow, *, with_visits: bool = True) -> AnyPatient:
    shape, fields = _shape_at(trial, row.site), _listing(trial, row)
    if issubclass(shape, BlindedPatient):
        outcome = trial.design.outcome.value(stored_in(row))
        fields["outcome"] = outcome
        fields["visits"] = visits_of_patient(trial, row, outcome) if with_visits else None
    if issubclass(shape, Patient):
        fields["arm"] = trial.design.arms[row.arm]
    if issubclass(shape, KitPatient):
        fields["kit"] = row.kit
    if issubclass(shape, TreatedPatient):
        fields["strata"] = trial.design.strata_of(row.profile)
        fields["covariates"] = every_covariate(trial.design, from_column(row.covariates))
    return shape(**fields)


def find_patient(trial: Trial, key: PatientKey) -> AnyRow | None:
    """At any site: the caller decides who may know."""
    if isinstance(key, str):
        query, key = _BY_ID, folded(key)
        possible = "\0" not in key
    else:
        query, possible = _BY_SEQUENCE, 0 < key <= MAX_PATIENTS
    parameters = {"trial_id": trial.id, "key": key}
    return trial.connection.execute(query, parameters).first() if possible else None


def require_patient(trial: Trial, key: PatientKey, *, treating: bool = False) -> AnyRow:
    """Another site's patient is as unknown to a clinician as one who does not exist."""
    row = find_patient(trial, key)
    if row is None or not (trial.access.treats(row.site) or (_oversees(trial) and not treating)):
        raise NotFound.at("patient_id", f"There is no patient “{key}” within your reach.")
    return row


def _oversees(trial: Trial) -> bool:
    return not trial.access.roles.isdisjoint({Role.STATISTICIAN, Role.COORDINATOR})


def _treated(trial: Trial) -> ColumnElement[bool]:
    if not trial.design.sites:
        return true() if trial.access.treats(None) else false()
    return patients.c.site.in_([site for site in trial.design.sites if trial.access.treats(site)])


def within_reach(trial: Trial) -> ColumnElement[bool]:
    return true() if _oversees(trial) else _treated(trial)


def _page(
    trial: Trial, limit: int, offset: int, *conditions: ColumnElement[bool], by_due: bool = False
) -> tuple[list[AnyRow], int]:
    where = (patients.c.trial_id == trial.id, *conditions)
    query = select(patients).where(*where).limit(limit).offset(offset)
    kind = trial.design.outcome
    if by_due and kind.clock:
        given, recorded = (extract("epoch", c) for c in patients.c["enrolled_on", "enrolled_at"])
        at_first = kind.visits.times[0] if kind.visits else 0
        ahead = func.coalesce(patients.c[kind.clock], at_first) * kind.unit_days * 86_400
        query = query.order_by(func.coalesce(given, recorded) + ahead)
    query = query.order_by(patients.c.sequence)
    total = trial.connection.execute(select(func.count()).where(*where)).scalar_one()
    return list(trial.connection.execute(query)), total


def list_patients(
    database: Database, actor: Actor, trial_id: str, query: PatientQuery
) -> Listing[AnyPatient]:
    with reading(database, actor, trial_id, Permission.SEE_PATIENTS, view="patients") as trial:
        conditions = [within_reach(trial)]
        if query.search:
            conditions.append(patients.c.folded_id.contains(folded(query.search), autoescape=True))
        if query.pending:
            conditions.append(PENDING)
        if query.flagged:
            conditions.append(patients.c.flag.is_not(None) | patients.c.unblinded_at.is_not(None))
        rows, total = _page(trial, query.limit, query.offset, *conditions)
        return Listing(items=[present(trial, row) for row in rows], total=total)


def work_list(database: Database, actor: Actor, trial_id: str, limit: int) -> Listing[AnyPatient]:
    """The caller's own patients who await an outcome, soonest due first, without arms."""
    with reading(database, actor, trial_id, Permission.ENROLL) as trial:
        rows, total = _page(trial, limit, 0, PENDING, _treated(trial), by_due=True)
        return Listing(items=[ListedPatient(**_listing(trial, row)) for row in rows], total=total)


def get_patient(database: Database, actor: Actor, trial_id: str, key: PatientKey) -> AnyPatient:
    with reading(database, actor, trial_id, Permission.SEE_PATIENTS, view="a patient") as trial:
        return present(trial, require_patient(trial, key))
