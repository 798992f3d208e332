"""An event, or none."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from app.design import Design
from app.interim.cut import Cut
from app.interim.data import ArmCounts, Data
from app.interim.findings import Findings
from app.interim.history import Running
from app.interim.kind import Later, NullTruth, OutcomeKind
from app.outcomes.binary.evidence import describe_rates
from app.outcomes.binary.prediction import chances_from_look


class Binary(OutcomeKind):
    def data(self, design: Design, cut: Cut) -> Data:
        value = np.array(cut.outcome, dtype=float)
        success = value if design.outcome.higher_is_better else 1 - value
        return Data.of(design, cut, value, success, ~np.isnan(value))

    def describe(self, found: Findings) -> dict[str, Any]:
        return describe_rates(found)

    def corrections(self, design: Design) -> Iterator[str]:
        if design.statistic.strata > 1:
            yield "posteriors and predictions are stratified as z is"

    def chances_of_crossing(
        self, design: Design, trial: Running, totals: Sequence[float], later: Mapping[int, Later]
    ) -> dict[int, float]:
        counts = ArmCounts.at(trial.looks[-1])
        by_look = counts.counted + self.to_come(design, counts, trial.is_open, totals)
        boundaries = {k: own.boundaries for k, own in later.items()}
        return chances_from_look(design, trial.looks[-1], np.floor(by_look + 0.5), boundaries)

    def null_truths(
        self, design: Design, null: float, sd: float, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        for rate in control_rates:
            if null:  # the arms' rate must be a possible one too
                rate = min(max(rate, round(0.01 - null, 6)), round(0.99 - null, 6))
            arm = round(rate + null, 9)
            lower, higher = sorted((rate, arm))
            drifts = [d for d in (trend, -trend) if lower + d > 0 and higher + d < 1]
            yield NullTruth({"success_rates": [rate] + [arm] * (len(design.arms) - 1)}, drifts)

    def bias_sign(self, design: Design) -> int:
        return 1  # a scenario gives the rates of the good outcome
