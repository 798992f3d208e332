"""A live look under boundaries for z."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.interim.comparisons import Compared
from app.interim.data import Data
from app.interim.ending import Verdicts
from app.interim.findings import Conclusions, Situation
from app.interim.kind import OutcomeKind
from app.interim.method import Judge
from app.interim.results import AfterStopping, ConditionalPower, PlannedLook, Rerandomization
from app.methods.boundaries.lines import (
    Line,
    Lines,
    as_planned_look,
    as_used,
    has_own_lines,
    is_overruled,
    own_fraction,
    steps_at,
)
from app.methods.boundaries.reading import Reading
from app.methods.boundaries.replays import rerandomize
from app.models import bounded
from app.stats.boundaries.plan import Used
from app.stats.inference.sample import STRATUM
from app.stats.stopping import (
    FUTILE,
    INFERIOR,
    SUPERIOR,
    UNDECIDED,
    recommend,
    recommend_as_a_whole,
    verdict_of,
)

_CROSSED = {SUPERIOR: "efficacy", INFERIOR: "harm", FUTILE: "futility"}


class BoundaryJudge(Judge):
    def __init__(self, now: Situation, kind: OutcomeKind) -> None:
        super().__init__(now, kind)
        position = now.position
        self._design, self._monitoring = now.design, now.design.monitoring
        self._open = [each for each in now.compared if each.is_open]
        self._lines = Lines(
            now.design, position.kept, position.past, now.history.is_open, position.guide
        )
        self._trial = self._trial_line()
        self._counts = position.counts[: len(self._trial.ahead)]
        self._own = {
            each.k: self._line(each, now.history.is_open, self._standing_boundary(each))
            for each in self._open
        }
        self._replayed = self._replay()

    def _trial_line(self) -> Line:
        position, spending_time = self.now.position, self.now.request.spending_time
        this, *later = steps_at(
            self._design, position.timetable, len(position.kept), position.counts
        )
        if spending_time is not None and later:
            this = this._replace(timing=this.timing._replace(spending_time=spending_time))
        if position.standing:
            this = this._replace(used=Used(as_used(position.standing.efficacy_z)))
        line = self._lines.of_trial([this, *later])
        # No trial goes on from boundaries that have met.
        met = (k + 1 for k, boundary in enumerate(line.ahead) if boundary.futility >= boundary.z)
        return line._replace(ahead=line.ahead[: next(met, None)])

    def _standing_boundary(self, compared: Compared) -> float | None:
        """Return the last look's boundary, if the trial is cut short with nothing new for it."""
        position, k = self.now.position, compared.k
        last = position.standing
        if last is None and position.end and position.end.is_cut_short and position.kept:
            is_new = compared.count > position.kept[-1].own_count(k)
            last = position.kept[-1] if has_own_lines(self._design) and not is_new else None
        return as_used(last.own_boundary(k)) if last else None

    def _own_counts(self, compared: Compared, going_on: Sequence[bool]) -> list[float]:
        gained = self.kind.to_come(self._design, self.now.data.by_arm, going_on, self._counts[1:])
        return [compared.count, *(compared.count + gained[:, 0] + gained[:, compared.k])]

    def _line(self, compared: Compared, going_on: Sequence[bool], settled: float | None) -> Line:
        counts = self._own_counts(compared, going_on)
        return self._lines.of_arm(compared.k, self._trial, counts, settled)

    @property
    def _alpha_spent(self) -> float:
        position = self.now.position
        as_before = position.end.stopping if position.end and position.end.gave_up else None
        if earlier := as_before or position.standing:
            return earlier.alpha_spent or 0.0
        line = self._trial if has_own_lines(self._design) else self._own[self._open[0].k]
        return float(f"{line.ahead[0].alpha_spent * (len(self._design.arms) - 1):.12g}")

    def _replay(self) -> Rerandomization | None:
        now = self.now
        if now.history.replaying is None or not now.data.count:
            return None
        z = np.array([each.contrast.z for each in self._open])
        return rerandomize(
            now.design,
            now.history.replaying,
            now.data.sample,
            z,
            self._alpha_spent,
            now.position.kept,
        )

    def _boundary(self, k: int) -> float:
        if self._monitoring.by_replays:
            return as_used(self._replayed.boundary if self._replayed else None)
        return self._own[k].ahead[0].z

    def verdicts(self) -> Verdicts:
        is_open = np.array(self.now.history.is_open, dtype=float)
        by_arm, evidence = np.zeros(is_open.size, np.int64), np.full((3, is_open.size), math.nan)
        for each in self._open:
            z = evidence[0, each.k] = each.contrast.z
            futility = self._own[each.k].ahead[0].futility
            by_arm[each.k] = verdict_of(z, self._boundary(each.k), futility, self._monitoring.sides)
        together = recommend_as_a_whole if self._design.criteria.as_a_whole else recommend
        return Verdicts(together(by_arm, is_open), by_arm, evidence)

    def conclusions(self, verdicts: Verdicts, dropping: Sequence[int]) -> Conclusions:
        design, position, plan = self._design, self.now.position, self._design.plan
        lines, comparisons = dict(self._own), {}
        for each in self._open:
            # An arm whose drop is advised is told what its prospects would be if it were kept.
            going_on = [
                is_open and (k == each.k or k not in dropping)
                for k, is_open in enumerate(self.now.history.is_open)
            ]
            if dropping:
                lines[each.k] = self._line(each, going_on, self._own[each.k].ahead[0].z)
            comparisons[each.k] = self._comparison(each, lines[each.k], verdicts.by_arm[each.k])
            if has_own_lines(design):
                later = self._own_counts(each, going_on)[1:]
                comparisons[each.k]["remaining_looks"] = _own_looks(later, lines[each.k])

        shown = next((lines[each.k] for each in self._open if each.k not in dropping), self._trial)
        this, *remaining = map(
            as_planned_look, [design] * len(self._counts), self._counts, shown.ahead
        )
        tested = (
            own["efficacy_z"] for own in comparisons.values() if own["efficacy_z"] is not None
        )
        has_futility = self._monitoring.binds or self._monitoring.futility
        return Conclusions(
            this,
            remaining,
            fields={
                "information_fraction": position.information / design.max_count,
                "efficacy_z": next(tested, None),
                "spending_time": self._trial.ahead[0].timing.spending_time,
                "alpha_spent": self._alpha_spent,
                "futility_binding": self._monitoring.binds if has_futility else None,
                "interval_level": 1 - 2 * plan.level,
                "rerandomization": self._replayed,
            },
            comparisons=comparisons,
            later={k: line.ahead[1:] for k, line in lines.items()},
            hoped_z={each.k: self._hoped_z(each) for each in self.now.compared},
            takes_z_as_normal=not self._monitoring.by_replays,
            warnings=list(self._warnings(verdicts)),
        )

    def _hoped_z(self, compared: Compared) -> float:
        fraction = self.now.position.information / self._design.max_count
        if len(self._design.arms) > 2:
            fraction = own_fraction(self._design, compared.k, compared.count)
        return self._design.plan.drift * math.sqrt(fraction)

    def _comparison(self, compared: Compared, line: Line, verdict: int) -> dict[str, Any]:
        position, plan = self.now.position, self._design.plan
        tested, gave_up = (
            position.may_claim(compared.k),
            bool(position.end and position.end.gave_up),
        )
        fields: dict[str, Any] = {
            "crossed": None if gave_up else _CROSSED.get(verdict),
            "efficacy_z": bounded(self._boundary(compared.k)) if tested else None,
        }
        if not compared.has_z:
            return fields
        this, *later = line.ahead
        reading = Reading(plan, compared.contrast.z, [*line.past, this], later)
        if later:
            hoped_z = plan.drift * math.sqrt(this.timing.fraction)
            fields["design_effect"] = compared.effect_at(reading.z - hoped_z)
            fields["conditional_power"] = ConditionalPower(**reading.conditional_powers(plan.drift))
            fields["predictive_power"] = reading.predictive_power()
        # These rest on z being normal, which a trial that decides by replays does not assume, and
        # on neither the size nor the end depending on the data.
        guided = position.guide or (position.end and position.end.after_seeing_results)
        if self._monitoring.by_replays or guided:
            return fields
        if tested:
            fields["repeated_interval"] = compared.limits_at(this.z, -this.z)
        if gave_up:  # harm may still be told, but not efficacy
            verdict = INFERIOR if reading.verdict == INFERIOR else UNDECIDED
        if (
            (tested or gave_up)
            and (verdict or position.final)
            and not self._crossed_before(compared)
        ):
            fields["after_stopping"] = _after_stopping(compared, reading, verdict)
        return fields

    def _crossed_before(self, compared: Compared) -> bool:
        """Going on past a futility boundary that does not bind is no breach of the plan."""
        crossed = {look.comparisons[compared.k - 1].crossed for look in self.now.position.kept}
        return bool(crossed - {None, None if self._monitoring.binds else "futility"})

    def _warnings(self, verdicts: Verdicts) -> Iterator[str]:
        now, replayed = self.now, self._replayed
        if self._design.statistic.strata > 1 and (alone := _unmatched(now.data)):
            yield (
                "In strata without both the control and another arm, and so not compared: "
                f"{alone:,}."
            )
        is_open = now.history.is_open
        for look in (look for look in now.position.kept if is_overruled(look, is_open)):
            futile = any(comparison.crossed == "futility" for comparison in look.comparisons)
            if futile and look.futility_binding:
                yield (
                    f"The binding futility boundary of look {look.number} was overruled. Later "
                    "boundaries take no credit for it, but the type I error is no longer "
                    "guaranteed."
                )
            elif not futile:
                yield (
                    f"A boundary was already crossed at look {look.number}, and the trial went on."
                )
        if any(line.ahead[0].z <= 0 for line in self._own.values()):
            yield (
                "Earlier futility boundaries left so few ways to get here that any z above 0 "
                "rejects."
            )
        if replayed and not all(is_open):
            yield "An arm was dropped, and the replays drop it too, so their test is not exact."
        if replayed and not (replayed.decides or replayed.rejects or replayed.boundary is None):
            by_z = np.isin(verdicts.by_arm, (SUPERIOR, INFERIOR)).any()
            if by_z:
                yield (
                    "z has crossed its boundary, but the re-randomisation test does not confirm it."
                )


def _own_looks(counts: Sequence[float], line: Line) -> list[PlannedLook]:
    return [
        PlannedLook(
            outcomes=round(count),
            information_fraction=count / counts[-1] if counts[-1] else 1,
            efficacy_z=bounded(boundary.z),
            futility_z=bounded(boundary.futility),
        )
        for count, boundary in zip(counts, line.ahead[1:], strict=True)
    ]


def _after_stopping(compared: Compared, reading: Reading, verdict: int) -> AfterStopping | None:
    found = reading.stagewise()
    if found is None or not reading.agrees(found, verdict):
        return None
    return AfterStopping(
        p_value=found.p_value,
        estimate=compared.effect_at(found.z_at_median),
        interval=compared.limits_at(found.z_at_lower, found.z_at_upper),
    )


def _unmatched(data: Data) -> int:
    known = ~np.isnan(data.value)
    strata, control = data.sample[known, STRATUM], data.arm[known] == 0
    return int((~np.isin(strata, np.intersect1d(strata[control], strata[~control]))).sum())
