"""What the pipeline asks of a way of monitoring."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from app.design import Design
from app.interim.ending import Verdicts
from app.interim.findings import Conclusions, Situation
from app.interim.history import Running
from app.interim.kind import OutcomeKind
from app.interim.results import PlannedLook
from app.interim.simulated import Simulated
from app.limits import MAX_PATIENTS
from app.models import Output
from app.stats.inference.sample import VALUE
from app.stats.stopping import judge


class ConditionalError(Output):
    """The chance of a false finding, given the data of the last look."""

    before: float = Field(description="At the size that the look had.")
    unadjusted: float = Field(description="At this size, if nothing made up for the change.")
    after: float = Field(description="At this size, with the boundaries that will be used.")


class Prospect(Output):
    arm: str
    predictive_probability: float = Field(description="That the trial ends in success for it.")
    conditional_error: ConditionalError | None = None


def look_at(design: Design, count: float, **boundaries: float | None) -> PlannedLook:
    """A model's information counts as the same fraction of the patients, whole or not."""
    fields = {"efficacy_z": None} | boundaries
    return PlannedLook(
        outcomes=round(count), information_fraction=count / design.max_count, **fields
    )


def judged(now: Situation, boundary: float = 0.0, futility: float = -np.inf) -> Verdicts:
    """Apply the design's compiled criteria, as a simulated look does, to each arm's totals."""
    data, is_open = now.data, np.array(now.history.is_open, dtype=float)
    verdicts, evidence = np.empty(is_open.size, np.int64), np.empty((3, is_open.size))
    counts = data.totals(data.sample[:, VALUE]), data.outcomes
    recommendation = judge(
        boundary, futility, now.design.criteria, data.sample, *counts, is_open, verdicts, evidence
    )
    return Verdicts(recommendation, verdicts, evidence)


class Judge(ABC):
    """A method at work on one look."""

    def __init__(self, now: Situation, kind: OutcomeKind) -> None:
        self.now, self.kind = now, kind

    @abstractmethod
    def verdicts(self) -> Verdicts:
        """Return what the evidence means. The ending may then take a verdict back."""

    def conclusions(self, verdicts: Verdicts, dropping: Sequence[int]) -> Conclusions:
        """Return all else that the method has to say, given the verdicts that stand."""
        this, *remaining = (look_at(self.now.design, n) for n in self.now.position.counts)
        return Conclusions(this, remaining)


class Method(ABC):
    # A look stands for a planned one whose count it misses by at most this share of the gap.
    leeway = 1 / 4

    # The plan.

    def planned_looks(self, design: Design) -> list[PlannedLook]:
        return [look_at(design, count) for count in design.planned_outcomes]

    def alpha_spent(self, design: Design, counts: Sequence[float], final: bool) -> float | None:
        """Return the alpha that looks at these counts spend in all, if the method spends any.

        It rests on no result, so that it can be shown to anyone.
        """
        return None

    # A look.

    def why_no_test(self, now: Situation, kind: OutcomeKind) -> str | None:
        """Return why the data are too little to judge, if they are."""
        if not now.data.count:
            return "There is nothing to analyse yet: there are no outcomes."
        return None

    @abstractmethod
    def judge(self, now: Situation, kind: OutcomeKind) -> Judge: ...

    def corrections(self, design: Design) -> Iterator[str]:
        """Yield how its analysis differs from that of looks with `analysis_version` 1."""
        yield from ()

    # Another size.

    def holds_error(self, design: Design) -> bool:
        """Return whether it can make up for a size, or an end, that the results have guided."""
        return False

    def largest_count(self) -> int:
        return MAX_PATIENTS

    def resized(self, design: Design, count: int) -> dict[str, Any]:
        """Return the fields of `monitoring` that must change with the size."""
        return {}

    def replanned(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[PlannedLook]:
        """Return the looks to come at these counts, which the last look did not foresee."""
        return [look_at(design, count) for count in counts]

    def prospects(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[Prospect]:
        """Return each open arm's prospects from the last look, with looks at these counts."""
        return []

    def prospects_cost(self, design: Design) -> int:
        """Return roughly how many looks of one arm `prospects` has to work out."""
        return 1

    # Simulation.

    @abstractmethod
    def simulated(self, design: Design) -> Simulated: ...


def why_no_comparison(now: Situation) -> str | None:
    """Return why the arms cannot be compared, if the control or every other arm has no outcome."""
    design, data = now.design, now.data
    if data.outcomes[0] and data.outcomes[1:].any():
        return None
    empty = [name for name, count in zip(design.arms, data.outcomes, strict=True) if not count]
    return f"There is nothing to compare yet: no outcome on {' or '.join(empty)}."
