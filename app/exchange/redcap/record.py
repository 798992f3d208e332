"""What one record says, in the trial's own words. What could mean two things is refused."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from app.design import Covariate, Design
from app.design.outcomes.base import WithEvent
from app.errors import Invalid
from app.exchange.codings import BinaryCoding, read_number
from app.exchange.redcap.client import Row
from app.exchange.redcap.project import Project
from app.models import folded, header_key
from app.trials.covariates import Covariates
from app.trials.enrollment import NewPatient
from app.trials.entries import NewOutcome
from app.trials.redcap.fields import GROUP, Place
from app.trials.vocabulary import PatientStatus

EVENT = "redcap_event_name"
_Model = TypeVar("_Model", bound=BaseModel)


def _parsed(model: type[_Model], **data: Any) -> _Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise Invalid.from_validation(error.errors(), data) from None


class Record:
    """It has a row for each event and each repeat, blank where a form does not belong."""

    def __init__(self, name: str, rows: list[Row], project: Project, design: Design) -> None:
        self.name, self.rows, self.project, self.design = name, rows, project, design
        self.fields = project.fields

    def _rows_at(self, place: Place) -> list[Row]:
        return [row for row in self.rows if place.event in {None, row.get(EVENT)}]

    def _codes(self, place: Place) -> set[str]:
        return {row.get(place.field, "") for row in self._rows_at(place)} - {""}

    def code(self, reference: str) -> str:
        """As REDCap stores it. Empty if it is blank."""
        place = Place.of(reference)
        if len(codes := self._codes(place)) > 1:
            raise Invalid.at(place.field, "It differs between events or repeats. Name one event.")
        return next(iter(codes), "")

    def _is_missing(self, field: str, code: str) -> bool:
        stated = self.project.stated(field, code)
        return folded(stated) == "missing" if stated else code in {"", *self.project.missing_codes}

    def _named(self, reference: str, names: Sequence[str]) -> str | None:
        field, code = Place.of(reference).field, self.code(reference)
        if self._is_missing(field, code):
            return None
        # REDCap makes a group's unique name from its label, with underscores for spaces.
        key = header_key if field == GROUP else folded
        stated, label = self.project.stated(field, code), self.project.label(field, code)
        for text in [stated] if stated else filter(None, (label, code)):
            if len(found := [name for name in names if key(name) == key(text)]) == 1:
                return found[0]
        raise self._unknown(field, code, ", ".join(names[:20]))

    def _unknown(self, field: str, code: str, meanings: str) -> Invalid:
        label = self.project.label(field, code)
        shown = f"“{code[:64]}”" + (f" ({label[:64]})" if label else "")
        return Invalid.at(field, f"Say under codes which of these {shown} means: {meanings}.")

    def _number(self, field: str, code: str) -> float | None:
        if self._is_missing(field, code):
            return None
        return read_number(self.project.stated(field, code) or code, field, frozenset())

    def _event(self, kind: WithEvent, field: str, code: str) -> int | None:
        """A choice goes by its label, since 1 may well be "Alive"."""
        if self._is_missing(field, code):
            return None
        text = self.project.stated(field, code) or self.project.label(field, code) or code
        try:
            return BinaryCoding(kind, {}).read(text)
        except Invalid:
            meanings = f"{kind.event_label}, {kind.no_event_label}, missing"
            raise self._unknown(field, code, meanings) from None

    @property
    def is_ready(self) -> bool:
        return self.fields.ready_code in self._codes(Place.of(self.fields.ready))

    def site(self) -> str | None:
        if self.fields.site is None:
            return next(iter(self.design.sites), None)
        return self._named(self.fields.site, self.design.sites)

    def strata(self) -> dict[str, str]:
        levels = {
            f.name: self._named(self.fields.strata[f.name], f.levels) for f in self.design.strata
        }
        return {name: level for name, level in levels.items() if level}

    def arm(self) -> str | None:
        """Of a trial that is randomised elsewhere."""
        return self._named(self.fields.assignment, self.design.arms)

    def _covariate(self, covariate: Covariate, reference: str) -> float | str | None:
        if covariate.levels:
            return self._named(reference, covariate.levels)
        return self._number(Place.of(reference).field, self.code(reference))

    def covariates(self) -> Covariates:
        given = self.fields.covariates
        wanted = (covariate for covariate in self.design.covariates if covariate.name in given)
        return {each.name: self._covariate(each, given[each.name]) for each in wanted}

    def new_patient(self) -> NewPatient:
        day = self.code(self.fields.enrolled_on)[:10] if self.fields.enrolled_on else ""
        return _parsed(
            NewPatient,
            patient_id=self.name,
            site=self.site(),
            strata=self.strata(),
            covariates=self.covariates(),
            eligibility=self.fields.eligible is not None and self.code(self.fields.eligible) == "1",
            arm=self.arm() if self.design.allocation.external else None,
            enrolled_on=day or None,
        )

    def status(self, reference: str) -> str:
        """A yes/no field is taken to ask whether the patient withdrew."""
        field, code = Place.of(reference).field, self.code(reference)
        if code in {"0", "1"} and not self.project.stated(field, code):
            answer = folded(self.project.label(field, code) or "")
            if answer in {"yes", "true", "no", "false"}:
                return "withdrawn" if answer in {"yes", "true"} else "active"
        return self._named(reference, get_args(PatientStatus)) or "active"

    def outcomes(self) -> list[NewOutcome]:
        """One; or one for each visit, or for each time that the patient was followed up."""
        return [_parsed(NewOutcome, **entry) for entry in self._entries()]

    def _entries(self) -> Iterator[dict[str, object]]:
        kind, fields = self.design.outcome, self.fields
        if kind.visits and fields.visits:
            for time, reference in zip(kind.visits.times, fields.visits, strict=True):
                # A code for missing data marks the visit as missed.
                if code := self.code(reference):
                    yield {"time": time, "value": self._number(Place.of(reference).field, code)}
        elif fields.outcome and fields.time:
            yield from self._timed(Place.of(fields.outcome), Place.of(fields.time))
        elif fields.outcome:
            yield {"value": self._value(Place.of(fields.outcome).field, self.code(fields.outcome))}

    def _value(self, field: str, code: str) -> float | None:
        kind = self.design.outcome
        if isinstance(kind, WithEvent):
            return self._event(kind, field, code)
        return self._number(field, code)

    def _timed(self, outcome: Place, time: Place) -> Iterator[dict[str, object]]:
        for row in self._rows_at(outcome):
            code, moment = row[outcome.field], row[time.field]
            value = self._value(outcome.field, code)
            if value is None and not (code and self.design.outcome.visits):
                continue
            when: dict[str, object]
            if re.match(r"\d{4}-\d\d-\d\d", moment):
                when = {"date": moment[:10]}
            elif (number := self._number(time.field, moment)) is not None:
                when = {"time": number}
            elif value is None:
                continue
            else:
                raise Invalid.at(time.field, f"It is empty beside a value of {outcome.field}.")
            if self.design.outcome.visits:
                yield when | {"value": value}
            else:
                yield {"value": when | {"event": value}}
