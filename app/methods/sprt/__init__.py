"""The SPRT for two means, with a look after every outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.design import Design
from app.design.monitoring import Sprt as Settings
from app.interim.ending import Verdicts
from app.interim.findings import Conclusions, Situation
from app.interim.kind import NullTruth, OutcomeKind
from app.interim.method import Judge, Method, judged, look_at, why_no_comparison
from app.interim.results import PlannedLook
from app.interim.simulated import Simulated


def _first_and_last(looks: list[PlannedLook]) -> list[PlannedLook]:
    """Return the first and the last look, which stand for all those between."""
    return looks[:1] + looks[1:][-1:]


class _SprtJudge(Judge):
    def verdicts(self) -> Verdicts:
        return judged(self.now, self.now.design.monitoring.constant_boundary)

    def conclusions(self, verdicts: Verdicts, dropping: Sequence[int]) -> Conclusions:
        found = super().conclusions(verdicts, dropping)
        return replace(found, remaining=_first_and_last(found.remaining))


class _SimulatedSprt(Simulated):
    @property
    def _settings(self) -> Settings:
        assert self.design.monitoring.sprt is not None
        return self.design.monitoring.sprt

    @property
    def null(self) -> float:
        return -self._settings.difference

    def null_truths(
        self, kind: OutcomeKind, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        return kind.null_truths(self.design, self.null, self._settings.sd, control_rates, trend)


class Sprt(Method):
    leeway = 0.0

    def planned_looks(self, design: Design) -> list[PlannedLook]:
        return _first_and_last([look_at(design, count) for count in design.planned_outcomes])

    def why_no_test(self, now: Situation, kind: OutcomeKind) -> str | None:
        return why_no_comparison(now)

    def judge(self, now: Situation, kind: OutcomeKind) -> Judge:
        return _SprtJudge(now, kind)

    def simulated(self, design: Design) -> Simulated:
        return _SimulatedSprt(design)
