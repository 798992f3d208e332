"""Which of a REDCap project's fields hold what."""

import re
from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, StringConstraints

from app.design import Design
from app.limits import MAX_COVARIATES, MAX_FACTORS, MAX_SITES, MAX_VISITS
from app.models import Input, Name

# REDCap exports a record's data access group as if it were a field of this name.
GROUP = "redcap_data_access_group"
_WORD = "([a-z0-9_]{1,100})"


class Place(NamedTuple):
    field: str
    event: str | None = None

    @classmethod
    def of(cls, text: str) -> Self:
        """From the notation of REDCap's own logic."""
        if found := re.fullmatch(rf"{_WORD}|(?:\[{_WORD}\])?\[{_WORD}\]", text):
            return cls(found[1] or found[3], found[2])
        raise ValueError("Give a variable name, such as weight or [week_4_arm_1][weight]")


def _placed(text: str) -> str:
    Place.of(text)
    return text


_Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=210)]
Reference = Annotated[_Text, AfterValidator(_placed)]


class Fields(Input):
    """Each is a variable name, or `[event][variable]`."""

    ready: Reference = Field(description="A record is enrolled once this holds `ready_code`.")
    ready_code: Name = Field("2", description="2 is Complete, in a form's `_complete` field.")
    assignment: Reference = Field(description="Written; or read, if randomised elsewhere.")
    eligible: Reference | None = Field(None, description="1 if every criterion is met.")
    site: Reference | None = Field(None, description=f"A field, or `{GROUP}`.")
    strata: dict[Name, Reference] = Field({}, max_length=MAX_FACTORS)
    covariates: dict[Name, Reference] = Field({}, max_length=MAX_COVARIATES)
    enrolled_on: Reference | None = Field(None, description="If randomised elsewhere.")
    outcome: Reference | None = Field(None, description="The event, or the measurement.")
    time: Reference | None = Field(None, description="Its date, or its time from enrolment.")
    visits: list[Reference] = Field(
        [], max_length=MAX_VISITS, description="In place of those two: one for each visit."
    )
    status: Reference | None = Field(None, description="Active, withdrawn or lost.")
    codes: dict[Name, Annotated[dict[Name, Name], Field(max_length=MAX_SITES)]] = Field(
        {}, max_length=100, description="By variable: what a code means, if its label does not say."
    )

    @property
    def places(self) -> dict[str, Place]:
        """All that are given, by the name that a fault in them carries."""
        single = (
            "ready",
            "assignment",
            "eligible",
            "site",
            "enrolled_on",
            "outcome",
            "time",
            "status",
        )
        given = {name: getattr(self, name) for name in single}
        given |= {f"strata.{name}": text for name, text in self.strata.items()}
        given |= {f"covariates.{name}": text for name, text in self.covariates.items()}
        given |= {f"visits.{number}": text for number, text in enumerate(self.visits)}
        return {name: Place.of(text) for name, text in given.items() if text}

    def faults(self, design: Design) -> Iterator[tuple[str, str]]:
        places, factors = self.places, [factor.name for factor in design.strata]
        if design.eligibility and not self.eligible:
            yield "eligible", "The design has criteria, so say which field confirms them."
        if self.site and not design.sites:
            yield "site", "This trial has no sites. Leave this out."
        if not self.site and len(design.sites) > 1:
            yield "site", "Say where a record's site is."
        for name in factors:
            if name not in self.strata:
                yield f"strata.{name}", "This is required."
        for name in sorted(self.strata.keys() - factors):
            yield f"strata.{name}", "The design has no such factor."
        for name in sorted(self.covariates.keys() - {each.name for each in design.covariates}):
            yield f"covariates.{name}", "The design has no such covariate."
        for name, place in places.items():
            if place.field == GROUP and not name.startswith(("site", "strata.", "covariates.")):
                yield name, "A data access group cannot serve for this."
        if self.enrolled_on and not design.allocation.external:
            yield "enrolled_on", "This is for a trial that is randomised elsewhere."
        variables = [place.field for place in places.values()]
        if variables.count(places["assignment"].field) > 1 and not design.allocation.external:
            yield "assignment", "This field is written to, so it cannot serve for anything else."
        for name in sorted(self.codes.keys() - variables):
            yield "codes", f"“{name}” is none of the variables above."
        yield from self._outcome_faults(design)

    def _outcome_faults(self, design: Design) -> Iterator[tuple[str, str]]:
        kind = design.outcome
        if self.visits:
            if kind.visits is None:
                yield "visits", "This trial has no visits. Leave this out."
            elif len(set(map(Place.of, self.visits))) != len(self.visits):
                yield "visits", "Two visits have the same field. Name the event of each."
            elif len(self.visits) != len(kind.visits.times):
                yield "visits", f"Give a field for each visit: {kind.visits.listed}."
            elif self.outcome or self.time:
                yield "visits", "Give a field for each visit, or a measurement and its time."
        elif self.time and not kind.dated:
            yield "time", "This trial's outcome has no time. Leave this out."
        elif kind.dated and bool(self.time) != bool(self.outcome):
            yield "outcome" if self.time else "time", "Give both the outcome and its time."
