"""The boundaries of a trial at the looks as they fell, and those of each of its comparisons.

Every comparison spends alpha on the trial's clock, which no drop of an arm can move. Its
correlations come from its own counts. With two arms, the comparison's line is the trial's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.design import Design
from app.design.schedule import SMALLEST_STEP
from app.interim.method import look_at
from app.interim.results import Look, PlannedLook
from app.interim.timetable import Timetable
from app.methods.boundaries.guidance import Guide
from app.methods.boundaries.reading import Step, walk
from app.models import bounded
from app.stats.boundaries.plan import Boundary, Timing, Used


class Line(NamedTuple):
    numbers: list[int]  # of the earlier looks that it allows for
    past: list[Boundary]
    ahead: list[Boundary]  # of the looks that were asked for


def as_planned_look(design: Design, count: float, boundary: Boundary) -> PlannedLook:
    z, futility = bounded(boundary.z), bounded(boundary.futility)
    return look_at(design, count, efficacy_z=z, futility_z=futility)


def steps_at(
    design: Design, timetable: Timetable, taken: int, counts: Sequence[float], ends: bool = True
) -> list[Step]:
    """Return the looks at these counts, after so many taken. If it `ends`, the last is final."""
    steps = []
    for number, count in enumerate(counts, 1):
        final = ends and number == len(counts)
        timing = design.timing(taken + number, max(count, SMALLEST_STEP), final)
        steps.append(Step(timing, timetable.stands_for(count, final)))
        timetable = timetable.after(count)
    return steps


def as_used(z: float | None) -> float:
    return math.inf if z is None else z


def is_overruled(look: Look, is_open: Sequence[bool]) -> bool:
    """Return whether an arm that crossed a boundary at that look is still being tested."""
    return any(each.crossed and is_open[k] for k, each in enumerate(look.comparisons, 1))


def has_own_lines(design: Design) -> bool:
    return len(design.arms) > 2 and not design.monitoring.by_replays


def own_fraction(design: Design, k: int, count: float) -> float:
    """Return a comparison's count over what it was planned to have, with no arm dropped."""
    ratio = design.planned_ratio
    return count / (design.max_count * (ratio[0] + ratio[k]) / sum(ratio))


@dataclass(frozen=True)
class Lines:
    design: Design
    looks: Sequence[Look]  # those that have spent alpha
    information: Sequence[float]  # the trial's, at each of them
    is_open: Sequence[bool]
    guide: Look | None  # if its results guided the trial, later boundaries make up for that

    def of_trial(self, steps: Sequence[Step]) -> Line:
        """Return the trial's boundaries, with nothing made up for."""
        design, taken, fraction = self.design, [], 0.0
        for number, (look, count) in enumerate(zip(self.looks, self.information, strict=True), 1):
            fraction = _beyond(design.timing(number, count, False).fraction, fraction)
            used = _used(look, look.efficacy_z, is_overruled(look, self.is_open))
            # The boundaries that replays gave are no guide to what z would have spent.
            settled = None if design.monitoring.by_replays else used
            taken.append(
                Step(Timing(fraction, look.spending_time or 1), look.planned_look, settled)
            )
        ahead = []
        for step in steps:
            fraction = _beyond(step.timing.fraction, fraction)
            ahead.append(step._replace(timing=step.timing._replace(fraction=fraction)))
        every = walk(design.plan, [*taken, *ahead])
        return Line([look.number for look in self.looks], every[: len(taken)], every[len(taken) :])

    def of_arm(
        self, k: int, trial: Line, counts: Sequence[float], settled: float | None = None
    ) -> Line:
        """Return the boundaries of arm k, which has these `counts` at the trial's looks ahead.

        The first of those looks may have a boundary that is already `settled`.
        """
        line = self._own(k, trial, counts, settled) if has_own_lines(self.design) else trial
        guide = self._guide(k, line)
        if guide is None:
            return line
        fixed = 0 if settled is None else 1
        so_far = [*line.past, *line.ahead[:fixed]]
        raised = guide.raised(self.design.plan, so_far, line.ahead[fixed:])
        return line._replace(ahead=[*line.ahead[:fixed], *raised])

    def _guide(self, k: int, line: Line) -> Guide | None:
        look = self.guide
        if look is None or look.number not in line.numbers or self.design.monitoring.by_replays:
            return None
        return Guide.of(look, k, line.numbers.index(look.number))

    def _own(self, k: int, trial: Line, counts: Sequence[float], settled: float | None) -> Line:
        plan, numbers, every = self.design.plan, [], list[Boundary]()

        def fraction_at(count: float, shared: Boundary) -> tuple[float, bool]:
            """Return its information, kept rising, and whether it has really risen."""
            before = every[-1].timing.fraction if every else 0.0
            own = own_fraction(self.design, k, count)
            own = shared.timing.fraction if self.design.is_stagewise else own
            return _beyond(own, before), own > before

        for look, shared in zip(self.looks, trial.past, strict=True):
            if trial.ahead[0].timing.final and look.own_count(k) >= counts[0]:
                continue  # for this arm, the final look takes that one's place
            timing = shared.timing._replace(fraction=fraction_at(look.own_count(k), shared)[0])
            used = _used(look, look.own_boundary(k), bool(look.comparisons[k - 1].crossed))
            every.append(plan.after(every[-1] if every else None, timing, used))
            numbers.append(look.number)

        for count, shared in zip(counts, trial.ahead, strict=True):
            before, (fraction, risen) = every[-1] if every else None, fraction_at(count, shared)
            given = settled if len(every) == len(numbers) else None
            if given is None and (risen or shared.timing.final):
                every.append(plan.alongside(before, fraction, shared))
            else:  # with nothing new, an interim look does not test it
                timing = shared.timing._replace(fraction=fraction)
                every.append(plan.after(before, timing, Used(as_used(given), shared.futility)))
        return Line(numbers, every[: len(numbers)], every[len(numbers) :])


def _beyond(fraction: float, before: float) -> float:
    """The recursion needs information that rises, even where corrected data have made it fall."""
    return fraction if fraction > before else max(before * (1 + SMALLEST_STEP), SMALLEST_STEP**2)


def _used(look: Look, z: float | None, overruled: bool) -> Used:
    """Later looks take no credit for a futility boundary that was not obeyed."""
    if look.futility_z is None or overruled:
        return Used(as_used(z))
    return Used(as_used(z), look.futility_z)
