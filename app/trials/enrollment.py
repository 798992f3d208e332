"""Enrolling a patient: one transaction locks, draws, writes and commits before anyone is told."""

import json
from datetime import date, datetime
from typing import Any

from pydantic import Field

from app.accounts.tokens import Bearer
from app.accounts.users import Actor
from app.design import Design
from app.design.outcomes.values import Stored
from app.errors import Conflict, Fault, Forbidden, Invalid
from app.limits import MAX_FACTORS
from app.models import Checklist, Input, Name, Output, folded
from app.stats.allocation.allocator import ASSIGNED, Event
from app.stats.allocation.stream import STREAMS
from app.store import log
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission
from app.trials.covariates import (
    Covariates,
    GivenCovariates,
    as_column,
    every_covariate,
    recorded,
    spelled_covariates,
)
from app.trials.days import LEEWAY, Day
from app.trials.kits.supply import require_kits, take_kit
from app.trials.overruns import require_room
from app.trials.patients import PatientId, find_patient
from app.trials.trial import AnyRow, Arrival, Trial, changing, reading, spelled_as
from app.trials.vocabulary import Action

_NO_OUTCOME = Stored()._asdict()


class NewPatient(Input):
    patient_id: PatientId
    site: Name | None = Field(None, description="Needed if the caller enrols at several sites.")
    strata: dict[Name, Name] = Field(
        {}, max_length=MAX_FACTORS, description="The level of each factor in the design's strata."
    )
    covariates: GivenCovariates | None = Field(
        None, description="A number or a level for any of the design's covariates."
    )
    eligibility: bool | Checklist = Field(
        False, description="The design's criteria that the patient meets, or true for all of them."
    )
    arm: Name | None = Field(None, description="Only when the trial is randomised elsewhere.")
    enrolled_on: Day | None = Field(None, description="Likewise, and optional: when that was.")


class Enrollment(Output):
    patient_id: str
    sequence: int
    site: str | None
    strata: dict[str, str]
    covariates: Covariates = Field(description="As at enrolment, whatever was entered later.")
    enrolled_at: datetime


class Assignment(Enrollment):
    arm: str


class KitAssignment(Enrollment):
    """In a double-blind trial, whoever asks."""

    kit: str


AnyAssignment = Assignment | KitAssignment


def enroll(
    database: Database,
    actor: Actor | Bearer,
    trial_id: str,
    patient: NewPatient,
    overrun: bool = False,
) -> tuple[AnyAssignment, bool]:
    """The assignment, and whether it is new. The same request again gets the same assignment."""
    caller = Arrival(actor, patient.patient_id) if isinstance(actor, Bearer) else actor
    with changing(database, caller, trial_id, Permission.ENROLL) as trial:
        surely_new = isinstance(caller, Arrival) and trial.row.surely_new
        patient, known = _check(trial, patient, overrun, surely_new)
        row = known._asdict() if known else assign(trial, patient)
        told = row | {"strata": patient.strata, "covariates": patient.covariates}
        if trial.design.is_double_blind:
            return KitAssignment(**told), known is None
        return Assignment(**told | {"arm": trial.design.arms[row["arm"]]}), known is None


def check_enrollment(
    database: Database, actor: Actor, trial_id: str, patient: NewPatient, overrun: bool = False
) -> tuple[NewPatient, int | None]:
    """The details as they would be stored, and the sequence number if already enrolled."""
    with reading(database, actor, trial_id, Permission.ENROLL) as trial:
        patient, known = _check(trial, patient, overrun)
        return patient, known.sequence if known else None


def _check(
    trial: Trial, patient: NewPatient, overrun: bool, surely_new: bool = False
) -> tuple[NewPatient, AnyRow | None]:
    known = None if surely_new else find_patient(trial, patient.patient_id)
    site, arm = _site(trial, patient.site), _arm(trial, patient.arm)
    strata = spelled_strata(trial.design, patient.strata)
    given = patient.covariates
    given = recorded(spelled_covariates(trial.design, given)) if given else {}
    covariates = _enrolled_with(trial, known) if known else given
    profile = trial.design.profile(site, strata)
    if fault := entry_day_fault(trial, patient.enrolled_on):
        raise Invalid.at("enrolled_on", fault)
    if known is None:
        require_room(trial, 1, overrun)
        _require_assignable(trial, site, patient.eligibility)
    elif (
        known.profile != profile
        or arm not in {None, trial.design.arms[known.arm]}
        or patient.enrolled_on not in {None, known.enrolled_on}
        or not given.items() <= covariates.items()
    ):
        raise Conflict.at("patient_id", "This patient is already enrolled, with other details.")
    elif known.patient_id != patient.patient_id:
        raise Conflict.at(
            "patient_id",
            f"“{known.patient_id}” is already enrolled, and differs only in case or spacing.",
        )
    covariates = every_covariate(trial.design, covariates)
    spelled = {"site": site, "strata": strata, "covariates": covariates, "arm": arm}
    return patient.model_copy(update=spelled), known


def _require_assignable(trial: Trial, site: str | None, met: bool | list[str]) -> None:
    if site in trial.controls.paused_sites:
        raise Conflict(f"Enrolment is paused at {site}.")
    criteria = trial.design.eligibility
    confirmed = criteria if met is True else met or []
    if unmet := [each for each in criteria if each not in confirmed]:
        raise Invalid.of([Fault("eligibility", f"Not confirmed: {each}") for each in unmet])
    if trial.design.is_double_blind:
        require_kits(trial, site)


def _enrolled_with(trial: Trial, patient: AnyRow) -> Covariates:
    """From the log, so that no later correction changes the answer to a repeated request."""
    if not trial.design.covariates:
        return {}
    query = log.entries(trial.id, log_entries.c.number == patient.enrolled_entry)
    [entry] = log.read(trial.connection, query)
    return dict(json.loads(entry.facts).get("covariates", {}))


def entry_day_fault(trial: Trial, day: date | None) -> str | None:
    if day and not trial.design.allocation.external:
        return "The patient is enrolled now. Leave this out."
    return "This is in the future." if day and day > trial.now.date() + LEEWAY else None


def spelled_strata(design: Design, typed: dict[str, str]) -> dict[str, str]:
    factors = {factor.name: factor.levels for factor in design.strata}
    given = {spelled_as(name, list(factors), "strata", "strata"): typed[name] for name in typed}
    if len(given) < len(typed):
        raise Invalid.at("strata", "A factor is given twice.")
    if missing := [name for name in factors if name not in given]:
        raise Invalid.of([Fault(f"strata.{name}", "This is required.") for name in missing])
    return {
        name: spelled_as(given[name], levels, f"strata.{name}", "levels")
        for name, levels in factors.items()
    }


def _site(trial: Trial, typed: str | None) -> str | None:
    if typed is not None:
        site = spelled_as(typed, trial.design.sites, "site")
        if not trial.access.treats(site):
            raise Forbidden.at("site", f"You are not a clinician at {site}.")
        return site
    if not trial.design.sites:
        return None
    own = [site for site in trial.design.sites if trial.access.treats(site)]
    if len(own) != 1:
        raise Invalid.at("site", "Say at which site the patient is enrolled.")
    return own[0]


def _arm(trial: Trial, typed: str | None) -> str | None:
    if trial.design.allocation.external:
        if typed is None and len(trial.design.arms) > 1:
            raise Invalid.at("arm", "This trial is randomised elsewhere, so give the arm.")
        return spelled_as(typed or trial.design.arms[0], trial.design.arms, "arm")
    if typed is not None:
        raise Invalid.at("arm", "The trial's rule chooses the arm. Leave this out.")
    return None


def assign(trial: Trial, patient: NewPatient) -> dict[str, Any]:
    """For a patient who has been checked, under the trial's lock. Gives their row."""
    if patient.arm is None:
        random_number = STREAMS[trial.row.stream_version](trial.row.seed, trial.enrolled + 1)
        profile = trial.design.profile(patient.site, patient.strata)
        drawn = trial.allocator.draw(random_number, trial.enrolled, profile)
        trial.tell_rule(Event(ASSIGNED, trial.enrolled, drawn.arm, drawn.detail, profile))
        facts = drawn._asdict() | {"random_number": random_number}
        if trial.design.is_double_blind:
            arm = trial.design.arms[drawn.arm]
            facts["kit"] = take_kit(trial, patient.site, arm, trial.enrolled + 1)
    else:
        facts = {"arm": trial.design.arms.index(patient.arm)}
    if trial.design.eligibility:
        facts["criteria_confirmed"] = len(trial.design.eligibility)
    row = log_enrollment(
        trial,
        patient.patient_id,
        patient.site,
        patient.strata,
        patient.covariates or {},
        facts,
        patient.enrolled_on,
    )
    trial.writes.insert(patients, row)
    return row


def log_enrollment(
    trial: Trial,
    patient_id: str,
    site: str | None,
    strata: dict[str, str],
    covariates: Covariates,
    assignment: dict[str, Any],
    enrolled_on: date | None,
) -> dict[str, Any]:
    """Log the next patient, and return their row for the caller to insert."""
    trial.enrolled += 1
    trial.change(enrolled=trial.enrolled)
    salt = log.new_salt()
    facts = assignment | {"site": site, "identifier": log.digest(patient_id, salt)}
    if strata:
        facts["strata"] = strata
    if known := covariates and recorded(covariates):
        facts["covariates"] = known
    if trial.enrolled > trial.design.max_patients:
        facts["overrun"] = True
    if enrolled_on:
        facts["enrolled_on"] = enrolled_on.isoformat()
    return {
        "trial_id": trial.id,
        "sequence": trial.enrolled,
        "patient_id": patient_id,
        "folded_id": folded(patient_id),
        "salt": salt,
        "site": site,
        "profile": trial.design.profile(site, strata),
        "arm": assignment["arm"],
        "detail": assignment.get("detail", 0),
        "kit": assignment.get("kit"),
        "enrolled_at": trial.now,
        "enrolled_entry": trial.record(Action.ENROLLED, facts, patient=trial.enrolled),
        **_NO_OUTCOME,
        "outcome_entry": None,
        "status": "active",
        "enrolled_on": enrolled_on,
        "covariates": as_column(known) if known else None,
    }
