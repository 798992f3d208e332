"""Reading one cell of a patient's details, with the meanings that the user has given to codes."""

import re
from collections.abc import Callable
from functools import partial

from pydantic import TypeAdapter, ValidationError

from app.design import Covariate, LongitudinalOutcome
from app.errors import Invalid
from app.exchange.choices import DateOrder
from app.exchange.codings import (
    SUMMARIES,
    is_missing,
    plain,
    read_covariate,
    read_number,
    unescaped,
)
from app.exchange.dates import evident_order, read_date
from app.exchange.layouts.visit_headings import VisitHeadings
from app.exchange.patient_tables import PatientTable, levels_of
from app.exchange.records import event_name
from app.models import folded
from app.trials.patients import PatientId
from app.trials.trial import spelled_as

MISSING = "missing"

_PATIENT_ID = TypeAdapter[str](PatientId)
_SIMPLE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}").fullmatch


def read_patient_id(text: str) -> str:
    if text.lower().rstrip(":") in SUMMARIES:
        raise Invalid.at("patient_id", "This row sums up the others. Remove it.")
    if _SIMPLE_ID(text):
        return text
    if not text:
        raise Invalid.at("patient_id", "This is required.")
    if re.fullmatch(r"\d([.,]\d+)?E\+\d+", text):
        raise Invalid.at("patient_id", f"A spreadsheet has rounded this identifier to {text}.")
    if re.fullmatch(r"#[A-Z/0 ]+[!?]|#N/A", text):
        raise Invalid.at("patient_id", f"A spreadsheet has left the error {text} here.")
    try:
        return _PATIENT_ID.validate_python(unescaped(text).replace("\u00a0", " "))
    except ValidationError as error:
        raise Invalid.from_validation(error.errors(), text) from error


def date_order(source: PatientTable) -> DateOrder | None:
    return source.choices.dates or evident_order({*source.cells.details.get("enrolled_on", ())})


def detail_reader(source: PatientTable, field: str) -> Callable[[str], object]:
    """It gives None for a cell that says nothing, where that is allowed."""
    if field == "patient_id":
        return read_patient_id
    if field == "enrolled_on":
        return partial(read_date, order=date_order(source))
    covariate = next((each for each in source.design.covariates if each.name == field), None)
    read: Callable[[str], object]
    if covariate:
        read = partial(_covariate, covariate)
    else:
        read = partial(_level, field, levels_of(source.design)[field], source.fields[field])
    stated = {plain(code): to for code, to in source.choices.values.get(field, {}).items()}
    levels = levels_of(source.design).get(field, ())
    stated = {code: "" if to == MISSING and to not in levels else to for code, to in stated.items()}
    return lambda text: read(
        stated.get(plain(text), unescaped(text)) if stated else unescaped(text)
    )


def _covariate(covariate: Covariate, text: str) -> object:
    try:
        return read_covariate(covariate, text)
    except Invalid as error:
        raise _with_advice(error, covariate.name, text) if covariate.levels else error from None


def _level(field: str, levels: list[str], required: bool, text: str) -> str | None:
    # A level comes first: "NA" may be North America.
    known = {folded(level): level for level in levels}
    if level := known.get(folded(text)) or known.get(plain(text)):
        return level
    if is_missing(text):
        if not required:
            return None
        skip = " To leave out those who were never assigned, give skip_unassigned."
        raise Invalid.at(field, "This is required." + skip * (field == "arm"))
    try:
        return spelled_as(text, levels, field, None if field in {"arm", "site"} else "levels")
    except Invalid as error:
        raise _with_advice(error, field, text) from None


def _with_advice(error: Invalid, field: str, text: str) -> Invalid:
    advice = f"If it is a code, say what it means in values, as in {field}:{text[:20]}:NAME."
    return Invalid.at(field, f"{error.faults[0].message} {advice}")


def names_visits(source: PatientTable) -> bool:
    """Whether the column of times holds the names of visits, such as an EDC's events."""
    if not source.layout.is_long:
        return False
    own = source.records.own if source.records else ()
    if source.layout.positions["time"] in own or source.choices.values.get("time"):
        return True
    texts = [text for text in {*source.cells.measured["time"]} if not is_missing(text)]
    return bool(texts) and all(re.search("[a-df-z]", text.lower()) for text in texts)


def visit_reader(source: PatientTable, outcome: LongitudinalOutcome) -> Callable[[str], str | None]:
    """From a visit's name to its time, or to None if its values are to be left out."""
    headings, visits = VisitHeadings(outcome), outcome.visits
    stated = {event_name(name): to for name, to in source.choices.values.get("time", {}).items()}

    def read(text: str) -> str | None:
        name = event_name(text)
        if (meaning := stated.get(name)) == MISSING:
            return None
        if meaning is not None:
            time = read_number(meaning, "time", frozenset())
        elif not name:
            return ""
        else:
            found = headings.read(re.sub(r"^(se|event)[._]", "", name))
            time = found.time if found and found.has_unit else None
        if time is None or time not in visits.times:
            example = f"time:{name[:40]}:{visits.times[0]:.12g}"
            raise Invalid.at(
                "time",
                f"“{text[:64]}” names none of the visits ({visits.listed}). Give its time in "
                f"values, as in {example}, or {MISSING} to leave it out.",
            )
        return repr(time)

    return read
