"""One measurement."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from app.design import Design
from app.interim.comparisons import Compared
from app.interim.cut import Cut
from app.interim.data import ArmCounts, Data
from app.interim.findings import Findings
from app.interim.history import Running
from app.interim.kind import Later, NullTruth, OutcomeKind
from app.interim.results import ContinuousComparison
from app.outcomes.common import STEEPER
from app.outcomes.continuous.evidence import chances_of_means, describe_means, stored_posterior
from app.stats.compiled import Floats


class Continuous(OutcomeKind):
    def data(self, design: Design, cut: Cut) -> Data:
        value = np.array(cut.outcome, dtype=float)
        return Data.of(design, cut, value, value * design.outcome.sign, ~np.isnan(value))

    def why_no_z(self, compared: Sequence[Compared]) -> str:
        if all(math.isnan(each.contrast.benefit) for each in compared):
            return super().why_no_z(compared)
        return "The values do not vary within the arms, so there is no variance to test with."

    def describe(self, found: Findings) -> dict[str, Any]:
        totals = [look.outcomes for look in found.conclusions.remaining]
        return describe_means(
            found, self._by_look(found.design, found.data.by_arm, found.going_on, totals)
        )

    def chances_of_crossing(
        self, design: Design, trial: Running, totals: Sequence[float], later: Mapping[int, Later]
    ) -> dict[int, float]:
        last, chances = trial.looks[-1], super().chances_of_crossing(design, trial, totals, later)
        counts = self._by_look(design, ArmCounts.at(last), trial.is_open, totals)
        for k, own in later.items():
            c = last.comparisons[k - 1]
            if isinstance(c, ContinuousComparison) and (posterior := stored_posterior(design, c)):
                crossing, _ = chances_of_means(
                    design,
                    posterior,
                    last.arms,
                    k,
                    counts,
                    own.boundaries,
                    last.prediction_seed or 0,
                )
                chances[k] = crossing.probability
        return chances

    def _by_look(
        self, design: Design, now: ArmCounts, is_open: Sequence[bool], totals: Sequence[float]
    ) -> Floats:
        return np.asarray(now.counted + np.floor(self.to_come(design, now, is_open, totals) + 0.5))

    def null_truths(
        self, design: Design, null: float, sd: float, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        sd = sd or 3 * abs(null) or 1.0
        means = [0.0] + [design.outcome.sign * null + 0.0] * (len(design.arms) - 1)
        yield NullTruth({"means": means, "sd": [sd]}, [STEEPER * trend * sd])
