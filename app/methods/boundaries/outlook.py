"""The boundaries and the prospects of another size, from the last look's summaries alone."""

from collections.abc import Sequence
from dataclasses import replace

from app.design import Design
from app.interim.data import ArmCounts
from app.interim.history import Running
from app.interim.kind import Later, OutcomeKind
from app.interim.method import ConditionalError, Prospect
from app.interim.position import guiding_look, timetable_of
from app.interim.results import PlannedLook
from app.methods.boundaries.guidance import Guide
from app.methods.boundaries.lines import Line, Lines, as_planned_look, steps_at


class Outlook:
    def __init__(
        self,
        design: Design,
        kind: OutcomeKind,
        trial: Running,
        counts: Sequence[float],
        leeway: float,
    ) -> None:
        self._design, self._kind, self._trial, self._counts = design, kind, trial, counts
        looks, is_open = trial
        information = [look.information for look in looks]
        self._lines = Lines(design, looks, information, is_open, guiding_look(design, looks))
        steps = steps_at(design, timetable_of(design, looks, leeway), len(looks), counts)
        self._shared = self._lines.of_trial(steps)
        self._open = [k for k in range(1, len(design.arms)) if is_open[k]]

    def _line(self, lines: Lines, k: int) -> Line:
        last, is_open = self._trial.looks[-1], self._trial.is_open
        gained = self._kind.to_come(self._design, ArmCounts.at(last), is_open, self._counts)
        return lines.of_arm(k, self._shared, list(last.own_count(k) + gained[:, 0] + gained[:, k]))

    def looks(self) -> list[PlannedLook]:
        """Return the looks to come, with the boundaries of the first open arm."""
        if not self._counts:
            return []
        pairs = zip(self._counts, self._line(self._lines, self._open[0]).ahead, strict=True)
        return [as_planned_look(self._design, count, boundary) for count, boundary in pairs]

    def prospects(self) -> list[Prospect]:
        design, last = self._design, self._trial.looks[-1]
        lines = {
            k: self._line(self._lines, k)
            for k in self._open
            if last.comparisons[k - 1].z is not None
        }
        lines = {k: line for k, line in lines.items() if last.number in line.numbers}
        later = {k: Later(line.past[-1].timing.fraction, line.ahead) for k, line in lines.items()}
        chances = self._kind.chances_of_crossing(design, self._trial, self._counts, later)
        return [
            Prospect(
                arm=design.arms[k],
                predictive_probability=chances[k],
                conditional_error=None if design.monitoring.by_replays else self._error(k, line),
            )
            for k, line in lines.items()
        ]

    def _error(self, k: int, held: Line) -> ConditionalError:
        plain = self._line(replace(self._lines, guide=None), k)
        guide = Guide.of(self._trial.looks[-1], k, len(held.past) - 1)
        assert guide is not None
        return ConditionalError(
            before=guide.allowed,
            unadjusted=guide.error([*plain.past, *plain.ahead]),
            after=guide.error([*held.past, *held.ahead]),
        )
