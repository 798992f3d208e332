"""Measurements at a schedule of visits, summed up by each patient's slope."""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from app.design.outcomes.base import DAYS_IN, Measured, TimeUnit
from app.design.outcomes.values import Edit, Measurement, Stored, Value
from app.design.outcomes.visits import MISSED, Visits, visits_of
from app.errors import Invalid
from app.limits import MAX_VISITS
from app.stats.inference.growth import MAX_DEGREE, Growth
from app.stats.inference.statistic import GIVEN, RANKS, STAGE_RANKS
from app.stats.simulation.scenario import Truth

_SLOPE = (0.0, 1.0)
_Change = tuple[int, Measurement | None, Measurement | None]  # a visit, before and after


class LongitudinalOutcome(Measured):
    """A measurement at several visits, compared by how fast it changes."""

    kind: Literal["longitudinal"] = "longitudinal"
    times: list[Annotated[float, Field(ge=0, le=50_000)]] = Field(
        min_length=2,
        max_length=MAX_VISITS,
        title="Visits",
        description="Times from enrolment, such as 0, 4, 8, 12.",
        examples=[[0, 1, 2, 3, 4]],
    )
    time_unit: TimeUnit = Field("weeks", title="Those times are in")
    due_days: int = Field(7, ge=0, le=36_500, title="Days after a visit's time until it is overdue")
    analysis: Literal["ranks", "mixed_model"] = Field(
        "ranks", title="Compare the arms by", description="Ranks assume no distribution."
    )
    ranks: Literal["stagewise", "cumulative"] = Field(
        "stagewise", title="Ranks are", description="Within each look's new patients, or among all."
    )
    contrast: list[Annotated[float, Field(ge=-1e6, le=1e6)]] | None = Field(
        None,
        max_length=MAX_VISITS,
        title="Contrast",
        description="Weights for what is ranked. The slope, if left out.",
    )
    contrast_of: Literal["coefficients", "visits"] = Field(
        "coefficients",
        title="Those weights are for",
        description="The coefficients of a polynomial in time, constant first; or the visits.",
    )

    label: ClassVar[str] = "Longitudinal"
    directions: ClassVar[tuple[str, str]] = "Rising is better", "Falling is better"
    measure: ClassVar[str] = "difference in slopes"
    columns: ClassVar[tuple[str, ...]] = ("time", "value")
    truth: ClassVar[Truth] = "slopes"
    dated: ClassVar[bool] = True
    clock: ClassVar[str | None] = "next_visit"
    frozen: ClassVar[tuple[str, ...]] = ("event", "measurements")
    counts_unfinished: ClassVar[bool] = True
    design_fields: ClassVar[tuple[str, ...]] = ("max_information",)
    missing_words: ClassVar[str] = "with too few measurements"

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if any(after - before < 1e-6 for before, after in pairwise(self.times)):
            yield "times", "Each visit must be later than the one before it."
        elif self.times[-1] * self.unit_days > 150 * 365:
            yield "times", "The last visit is more than 150 years from enrolment."
        if self.contrast is None:
            if self.contrast_of == "visits":
                yield "contrast", "Give a weight for each visit."
            return
        most = min(len(self.times), MAX_DEGREE + 1)
        if self.analysis == "mixed_model":
            yield "contrast", "The mixed model compares slopes. Leave this out."
        elif not any(self.contrast):
            yield "contrast", "Some weight must differ from 0."
        elif self.contrast_of == "visits" and len(self.contrast) != len(self.times):
            yield "contrast", f"Give a weight for each of the {len(self.times)} visits."
        elif self.contrast_of == "coefficients" and len(self.contrast) > most:
            yield "contrast", f"A polynomial here has at most {most} coefficients."

    @property
    def unit_days(self) -> float:
        return DAYS_IN[self.time_unit]

    @property
    def growth(self) -> Growth:
        weights = tuple(self.contrast or _SLOPE)
        return Growth(tuple(self.times), weights, self.contrast_of == "visits")

    @property
    def statistic_kind(self) -> int:
        by_ranks = STAGE_RANKS if self.ranks == "stagewise" else RANKS
        return GIVEN if self.analysis == "mixed_model" else by_ranks

    @property
    def visits(self) -> Visits:
        return visits_of(self.growth, self.time_unit)

    def checked(self, value: Value) -> Value:
        if not (isinstance(value, list) and value):
            raise Invalid.at("value", 'Say which visit it is, as in {"time": 2, "value": 5.1}.')
        visits, seen = self.visits, dict[int, int]()
        series = []
        for i, each in enumerate(value):
            time = visits.checked_time(each.time, f"value.{i}.time")
            if (first := seen.setdefault(visit := visits.at(time), i)) != i:
                raise Invalid.at(f"value.{i}.time", visits.duplicate(time, value[first].time))
            if each.value is None:
                series.append(Measurement(visits.times[visit] + 0.0, None))
            else:
                series.append(Measurement(time, self.within_range(each.value, f"value.{i}.value")))
        return sorted(series, key=lambda each: each.time)

    def stored(self, value: Value | None) -> Stored:
        """The summary is the outcome, and having finished is the event."""
        if value is None:
            return Stored()
        pairs = [(each.time, each.value) for each in self.visits.by_visit(value).values()]
        summary = self.growth.summary([(time, at) for time, at in pairs if at is not None])
        awaited = self.visits.awaited(value)
        text = json.dumps(pairs, separators=(",", ":"))
        return Stored(summary, int(not awaited), text, self.times[awaited[0]] if awaited else None)

    def value(self, stored: Stored) -> Value | None:
        return [Measurement(*pair) for pair in json.loads(stored.measurements or "[]")] or None

    def cells(self, value: Value | None) -> Sequence[Sequence[object]]:
        series = self.visits.by_visit(value).values()
        rows = [(each.time, MISSED if each.value is None else each.value) for each in series]
        return rows or [(None, None)]

    def days_until_due(self, stored: Stored) -> float:
        """Until the first empty visit; for a patient who has finished, the last."""
        without_next = self.times[-1 if stored.event else 0]
        return self.unit_days * (without_next if stored.next_visit is None else stored.next_visit)

    def merged(self, old: Value | None, given: Value, *, timed: bool = True) -> Value | None:
        before, after = self.visits.by_visit(old), self.visits.by_visit(given)
        for visit in () if timed else before.keys() & after.keys():
            if after[visit].value is not None:
                after[visit] = Measurement(before[visit].time, after[visit].value)
        return self.visits.series((before | after).values())

    def _differing(self, old: Value | None, new: Value | None) -> list[_Change]:
        before, after = self.visits.by_visit(old), self.visits.by_visit(new)
        every = ((i, before.get(i), after.get(i)) for i in sorted(before | after))
        return [change for change in every if change[1] != change[2]]

    def changes(self, old: Value | None, new: Value | None) -> bool:
        """Filling an empty visit contradicts nothing."""
        return any(edit.corrects for edit in self.edits(old, new))

    def edits(self, old: Value | None, new: Value | None) -> list[Edit]:
        return [Edit(visit, was is not None) for visit, was, _ in self._differing(old, new)]

    def already(self, old: Value | None, new: Value | None) -> str:
        visit, was, now = next(change for change in self._differing(old, new) if change[1])
        given = f", and this gives “{self._entry(now)}”" if now else ""
        return f"{self.visits.name(visit)} is already recorded as “{self._entry(was)}”{given}."

    def recorded(self, old: Value | None, edit: Edit) -> str:
        visit = edit.visit or 0
        was = self._entry(self.visits.by_visit(old)[visit])
        return f"“{was}”, which is recorded for {self.visits.name(visit).lower()}"

    def difference(self, old: Value | None, new: Value | None) -> tuple[Value | None, Value | None]:
        """The visits that differ, and no others."""
        changes = self._differing(old, new)
        return [was for _, was, _ in changes if was], [now for _, _, now in changes if now]

    def patched(self, value: Value | None, old: Value | None, new: Value | None) -> Value | None:
        return self.merged(self.visits.without(value, self.visits.by_visit(old)), new or [])

    def act(self, old: Value | None, new: Value | None) -> str:
        acts = []
        for visit, was, now in self._differing(old, new):
            name, before, after = self.visits.name(visit).lower(), *map(self._entry, (was, now))
            if was is None:
                acts.append(f"Recorded {name} as “{after}”")
            elif now is None:
                acts.append(f"Took back {name}, which was “{before}”")
            else:
                acts.append(f"Corrected {name} from “{before}” to “{after}”")
        return ". ".join(acts)

    def _entry(self, measurement: Measurement | None) -> str:
        if measurement is None or measurement.value is None:
            return MISSED
        time, value = measurement.time, self.with_unit(measurement.value)
        return value if time in self.times else f"{value}, at {self.visits.moment(time)}"

    def describe(self, value: Value) -> str:
        measured = sum(each.value is not None for each in self.visits.by_visit(value).values())
        finished = "" if self.visits.awaited(value) else ", finished"
        return f"{measured} of {len(self.times)} visits measured{finished}"
