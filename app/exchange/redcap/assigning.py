"""From a ready record to one assignment, and from the assignment back to the record.

Each step can be repeated, so a crash between any two loses nothing and assigns nobody twice.
"""

from typing import Any

from app.errors import Refusal, Unavailable
from app.exchange.redcap.client import Client
from app.exchange.redcap.project import Project
from app.exchange.redcap.record import EVENT, Record
from app.store.redcap import WRITTEN
from app.trials.enrollment import enroll
from app.trials.patients import Assigned, KitPatient, Patient
from app.trials.redcap.acting import Agent
from app.trials.redcap.fields import Place
from app.trials.redcap.problems import Problem, Trouble


def written_back(project: Project, patient: Assigned) -> str:
    """All that REDCap is ever told about a patient."""
    if isinstance(patient, KitPatient):
        return patient.kit
    code = project.code_for(Place.of(project.fields.assignment).field, patient.arm)
    assert code is not None  # `read_project` has checked every arm
    return code


def enrolled(agent: Agent, record: Record) -> Assigned | None:
    """The record's patient, who is enrolled now if need be. None if it is not ready."""
    try:
        if patient := agent.patient(record.name):
            return patient
        if not agent.design.allocation.external and record.code(record.fields.assignment):
            raise Trouble(Problem.FOREIGN)
        if not record.is_ready:
            return None
        enroll(*agent.caller, record.new_patient())
        return agent.patient(record.name)
    except Unavailable:
        raise
    except Refusal as error:
        raise Trouble(Problem.NOT_ENROLLED, error) from None


def require_same_details(record: Record, patient: Assigned) -> None:
    ours = patient.patient_id, patient.site, patient.strata
    theirs = record.name, record.site(), record.strata()
    if ours != theirs:
        raise Trouble(Problem.OTHER_DETAILS, f"Here: {_told(*ours)}. REDCap: {_told(*theirs)}.")


def _told(name: str, site: str | None, strata: dict[str, str]) -> str:
    return ", ".join(filter(None, [name, site, *map(" ".join, strata.items())]))


def share_assignment(
    client: Client, record: Record, patient: Assigned, seen: dict[str, Any]
) -> None:
    """Leaves both sides with the same assignment, or raises. It never overwrites one."""
    project, held = record.project, record.code(record.fields.assignment)
    if patient.patient_id != record.name:
        require_same_details(record, patient)
    if record.design.allocation.external and isinstance(patient, Patient):
        if record.arm() not in {patient.arm, *([None] if len(record.design.arms) == 1 else [])}:
            raise Trouble(Problem.OTHER_ASSIGNMENT)
    elif held:
        if held != written_back(project, patient):
            raise Trouble(Problem.OTHER_ASSIGNMENT, "Empty the field in REDCap, and then retry.")
    elif seen.get(WRITTEN):
        # REDCap can give a deleted record's name to the next patient.
        raise Trouble(Problem.EMPTIED)
    elif not record.is_ready:
        raise Trouble(Problem.NOT_READY)
    else:
        require_same_details(record, patient)
        place = Place.of(record.fields.assignment)
        row = {project.id_field: record.name, place.field: written_back(project, patient)}
        try:
            client.write(row | ({EVENT: place.event} if place.event else {}))
        except Trouble as error:
            raise Trouble(Problem.NOT_WRITTEN, f"{error.problem.value} {error.detail}") from error
    seen[WRITTEN] = True
