"""Thresholds on posterior probabilities, against a control or in search of the best arm."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.design import Design
from app.interim.data import ArmCounts
from app.interim.ending import Verdicts
from app.interim.findings import Conclusions, Situation
from app.interim.history import Running
from app.interim.kind import OutcomeKind, shares_to_come
from app.interim.method import Judge, Method, Prospect, judged
from app.interim.simulated import Simulated
from app.methods.thresholds.simulated import SimulatedThresholds
from app.outcomes.binary.prediction import Start
from app.stats.simulation.thresholds import chances_of_winning


class _ThresholdJudge(Judge):
    def verdicts(self) -> Verdicts:
        return judged(self.now)

    def conclusions(self, verdicts: Verdicts, dropping: Sequence[int]) -> Conclusions:
        arms = zip(self.now.design.arms, self.now.data.outcomes, strict=True)
        warnings = [
            f"{name} has no outcomes, so it is judged on the prior alone."
            for name, outcomes in arms
            if not outcomes
        ]
        return replace(super().conclusions(verdicts, dropping), warnings=warnings)


class Thresholds(Method):
    def judge(self, now: Situation, kind: OutcomeKind) -> Judge:
        return _ThresholdJudge(now, kind)

    def corrections(self, design: Design) -> Iterator[str]:
        if design.monitoring.seeks_best:
            yield "the first arm has a predictive probability like any other"

    def prospects(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[Prospect]:
        last = trial.looks[-1]
        start, so_far = Start.at(design, last), ArmCounts.at(last)
        shares = shares_to_come(design, so_far, trial.is_open)
        chances = chances_of_winning(
            start.course(counts, {}),
            so_far.pending,
            shares,
            start.posteriors,
            last.prediction_seed or 0,
        )
        first = 1 if design.monitoring.has_control else 0
        return [
            Prospect(arm=design.arms[k], predictive_probability=chances[k].probability)
            for k in range(first, len(design.arms))
            if trial.is_open[k]
        ]

    def prospects_cost(self, design: Design) -> int:
        return 30  # its runs are set so that any trial takes about as long

    def simulated(self, design: Design) -> Simulated:
        return SimulatedThresholds(design)
