"""Outcomes, covariates and withdrawals, from a record to its patient.

A value is taken when it has changed in REDCap since it was last seen. One that differs although
REDCap has not changed was entered here: that is reported, and never silently undone.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from app.design.outcomes.values import FollowUp, Measurement, Value, as_fact
from app.design.outcomes.visits import Visits
from app.errors import Invalid, Refusal, Unavailable
from app.exchange.redcap.assigning import require_same_details
from app.exchange.redcap.record import Record
from app.trials.covariate_changes import NewCovariates, record_covariates
from app.trials.entries import NewOutcome
from app.trials.outcomes import NewStatus, record_outcome, set_patient_status
from app.trials.patients import Assigned
from app.trials.redcap.acting import Agent
from app.trials.redcap.problems import Problem, Trouble

REASON = "The value in REDCap has changed. REDCap's log says who entered it, and when."


class _Item(NamedTuple):
    """One value on both sides, in a form that JSON keeps. None is blank."""

    name: str
    ours: object
    theirs: object
    take: Callable[[], object]


def follow(agent: Agent, record: Record, patient: Assigned, seen: dict[str, Any]) -> None:
    """One value that cannot be taken holds up no other kind."""
    refused, differing = [], []
    for items in _outcomes, _covariates, _status:
        try:
            for item in items(agent, record, patient):
                if item.theirs != item.ours:
                    if item.theirs == seen.get(item.name):
                        differing.append(item.name)
                        continue
                    item.take()
                seen[item.name] = item.theirs
        except Unavailable:
            raise
        except Refusal as error:
            refused.append(error.detail)
    if refused:
        raise Trouble(Problem.NOT_TAKEN, " ".join(refused))
    if differing:
        raise Trouble(Problem.DIFFERENT, f"Correct one side: {', '.join(differing)}.")
    require_same_details(record, patient)


def _outcomes(agent: Agent, record: Record, patient: Assigned) -> Iterator[_Item]:
    if not (record.fields.outcome or record.fields.visits):
        return
    kind, ours = agent.design.outcome, patient.outcome
    values = agent.values(patient, record.outcomes())

    def take(corrects: bool, **entry: object) -> Callable[[], object]:
        outcome = NewOutcome.model_validate(entry | {"reason": REASON if corrects else None})
        return partial(record_outcome, *agent.caller, patient.sequence, outcome)

    if kind.visits is None:
        theirs = min(values, key=_precedence, default=None)
        taking = take(kind.changes(ours, theirs), value=as_fact(theirs))
        yield _Item("outcome", as_fact(ours), as_fact(theirs), taking)
        return
    here, there = kind.visits.by_visit(ours), _by_visit(kind.visits, values)
    for visit, time in enumerate(kind.visits.times):
        old, new = here.get(visit), there.get(visit)
        if new:
            taking = take(old is not None, time=new.time, value=new.value)
        else:
            taking = take(True, time=time, value=None, take_back=True)
        facts = (as_fact([each]) if each else None for each in (old, new))
        yield _Item(kind.visits.name(visit).lower(), next(facts), next(facts), taking)


def _precedence(value: Value) -> tuple[int, float]:
    """Of several follow-ups, the first event counts; and without one, the longest."""
    if not isinstance(value, FollowUp):
        return 0, 0
    return (0, value.time) if value.event else (1, -value.time)


def _by_visit(visits: Visits, values: list[Value]) -> dict[int, Measurement]:
    found: dict[int, Measurement] = {}
    for value in values:
        for visit, measurement in visits.by_visit(value).items():
            if found.setdefault(visit, measurement) != measurement:
                raise Invalid.at("outcome", visits.duplicate(measurement.time, found[visit].time))
    return found


def _covariates(agent: Agent, record: Record, patient: Assigned) -> Iterator[_Item]:
    for name, theirs in record.covariates().items():
        ours = patient.covariates[name]
        change = NewCovariates(covariates={name: theirs}, reason=None if ours is None else REASON)
        take = partial(record_covariates, *agent.caller, patient.sequence, change)
        yield _Item(f"covariate {name}", ours, theirs, take)


def _status(agent: Agent, record: Record, patient: Assigned) -> Iterator[_Item]:
    if record.fields.status:
        status = record.status(record.fields.status)
        change = NewStatus.model_validate({"status": status, "reason": REASON})
        take = partial(set_patient_status, *agent.caller, patient.sequence, change)
        ours, theirs = (None if each == "active" else each for each in (patient.status, status))
        yield _Item("status", ours, theirs, take)
