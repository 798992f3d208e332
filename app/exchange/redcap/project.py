"""A project's data dictionary, and whether the fields that were set up fit it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from app.design import Design
from app.exchange.redcap.client import Client, Row
from app.models import folded
from app.trials.redcap.connections import Setup
from app.trials.redcap.fields import GROUP, Fields, Place
from app.trials.redcap.problems import Problem, Trouble

_FIXED_CHOICES = {"yesno": "1, Yes | 0, No", "truefalse": "1, True | 0, False"}
_VALIDATION = "text_validation_type_or_show_slider_number"


def _choices(text: str) -> dict[str, str]:
    """From "1, Placebo | 2, Drug, high dose"."""
    pairs = (choice.partition(",") for choice in text.split("|") if choice.strip())
    return {code.strip(): label.strip() for code, _, label in pairs}


@dataclass(frozen=True)
class Variable:
    form: str
    kind: str
    choices: dict[str, str]
    validated: bool = False

    @classmethod
    def of(cls, row: Row) -> Self:
        kind = row["field_type"]
        listed = row["select_choices_or_calculations"] if kind in {"radio", "dropdown"} else ""
        choices = _choices(_FIXED_CHOICES.get(kind, listed))
        return cls(row["form_name"], kind, choices, kind == "text" and bool(row.get(_VALIDATION)))


@dataclass(frozen=True)
class Project:
    fields: Fields
    variables: dict[str, Variable]  # the first is the record's name
    forms_at: set[tuple[str, str]] | None  # (event, form), if the project has events
    missing_codes: frozenset[str]

    @property
    def id_field(self) -> str:
        return next(iter(self.variables))

    @property
    def wanted(self) -> list[str]:
        """Nothing else leaves REDCap. Without the first, rows would not name their events."""
        used = {place.field for place in self.fields.places.values()} - {GROUP, self.id_field}
        return [self.id_field, *sorted(used)]

    def stated(self, field: str, code: str) -> str | None:
        return self.fields.codes.get(field, {}).get(code)

    def label(self, field: str, code: str) -> str | None:
        return self.variables[field].choices.get(code) if field != GROUP else None

    def code_for(self, field: str, name: str) -> str | None:
        """The one code that means this. A field of free text takes the name itself."""
        variable = self.variables[field]
        codes = variable.choices or self.fields.codes.get(field)
        if not codes:
            return None if variable.validated else name
        meanings = {code: self.stated(field, code) or codes[code] for code in codes}
        found = [code for code in meanings if folded(meanings[code]) == folded(name)]
        return found[0] if len(found) == 1 else None

    def faults(self, design: Design) -> Iterator[tuple[str, str]]:
        places = self.fields.places
        for name, place in places.items():
            if fault := self._fault(place):
                yield name, fault
        ready = self.variables.get(places["ready"].field)
        if ready and ready.choices and self.fields.ready_code not in ready.choices:
            yield "ready_code", f"It must be one of {', '.join(ready.choices)}."
        if not design.allocation.external and not self._fault(places["assignment"]):
            for fault in self._write_faults(places["assignment"], design):
                yield "assignment", fault

    def _fault(self, place: Place) -> str | None:
        if place.field == GROUP:
            return None
        if (variable := self.variables.get(place.field)) is None:
            return f"The project has no variable “{place.field}”."
        if variable.kind in {"checkbox", "file", "descriptive"}:
            return f"A {variable.kind} field cannot be used. Use a calculated field made from it."
        if place.event and (place.event, variable.form) not in (self.forms_at or ()):
            return f"The project has no event “{place.event}” with the form “{variable.form}”."
        return None

    def _write_faults(self, place: Place, design: Design) -> Iterator[str]:
        """Checked before anyone is assigned: a write that fails on one arm would betray it."""
        if place.field == self.id_field or (
            self.variables[place.field].kind not in {"text", "radio", "dropdown"}
        ):
            yield "It must be a text box, a drop-down list or radio buttons of its own."
        elif self.forms_at is not None and place.event is None:
            yield f"The project has events, so say in which, as in [EVENT][{place.field}]."
        elif design.is_double_blind:
            variable = self.variables[place.field]
            if variable.kind != "text" or variable.validated:
                yield "A kit's number needs a text box without validation."
        elif lacking := [name for name in design.arms if self.code_for(place.field, name) is None]:
            yield f"No single code of it stands for {', '.join(lacking)}. Say which, under codes."


def _require(faults: Iterable[tuple[str, str]]) -> None:
    if found := [f"{name}: {message}" for name, message in faults]:
        raise Trouble(Problem.FIELDS, " ".join(found))


def read_project(client: Client, setup: Setup, design: Design) -> Project:
    """Afresh for each round, since a project can be edited while its trial runs."""
    _require(setup.fields.faults(design))
    try:
        about = client.project()
        if about["project_id"] != str(setup.project_id):
            raise Trouble(Problem.PROJECT, f"It opens project {about['project_id']}.")
        variables = {row["field_name"]: Variable.of(row) for row in client.table("metadata")}
        forms_at = None
        if about["is_longitudinal"] == "1":
            rows = client.table("formEventMapping")
            forms_at = {(row["unique_event_name"], row["form"]) for row in rows}
    except KeyError as error:
        raise Trouble(Problem.REPLY, f"It lacks {error}.") from None
    states = _choices("0, Incomplete | 1, Unverified | 2, Complete")
    for form in {variable.form for variable in variables.values()}:
        variables[f"{form}_complete"] = Variable(form, "form status", states)
    missing = frozenset(_choices(about.get("missing_data_codes", "")))
    project = Project(setup.fields, variables, forms_at, missing)
    _require(project.faults(design))
    return project
