"""The rest of a trial with a binary outcome, drawn from a look's posteriors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.design import Design
from app.design.outcomes.binary import success_rate
from app.interim.cut import LATER
from app.interim.findings import Findings
from app.interim.results import BinaryArm, Comparison, Look
from app.stats.allocation.allocator import DROPPED, REVIEWED, Event
from app.stats.bayes.beta import Beta
from app.stats.boundaries.plan import Boundary
from app.stats.compiled import Floats
from app.stats.inference.proportions import score_z
from app.stats.inference.standardized import Standardized
from app.stats.simulation.prediction import Prediction, Remainder, predict, predict_at_counts
from app.stats.simulation.records import Course

_Later = Mapping[int, Sequence[Boundary]]


def success_posteriors(design: Design, arms: Sequence[BinaryArm]) -> list[Beta]:
    return [success_rate(design.outcome, Beta(*arm.posterior)) for arm in arms]


@dataclass(frozen=True)
class Start:
    """A look's summaries, from which its futures start."""

    design: Design
    arms: Sequence[BinaryArm]
    comparisons: Sequence[Comparison]
    gain: float | None

    @classmethod
    def at(cls, design: Design, look: Look) -> "Start":
        arms = [arm for arm in look.arms if isinstance(arm, BinaryArm)]
        return cls(design, arms, look.comparisons, look.stratification_gain)

    @property
    def posteriors(self) -> list[Beta]:
        return success_posteriors(self.design, self.arms)

    @property
    def counts(self) -> tuple[Floats, Floats]:
        """The successes and the outcomes on each arm."""
        successes, outcomes = np.array([(a.successes, a.outcomes) for a in self.arms], float).T
        return successes.copy(), outcomes.copy()

    @property
    def standardized(self) -> Standardized | None:
        """The counts behind the posteriors, if those are stratified."""
        if self.gain is None:
            return None
        learnt = (np.array(self.posteriors) - np.array(self.design.setting.priors)).clip(0)
        return Standardized(learnt[:, 0].copy(), learnt.sum(axis=1), self.gain)

    @property
    def offsets(self) -> Floats:
        """What each arm's z has over the z of the counts that its futures are added to."""
        successes, outcomes = self.standardized[:2] if self.standardized else self.counts
        offsets, null = np.zeros(len(self.arms)), self.design.statistic.null
        for k, comparison in enumerate(self.comparisons, 1):
            plain = score_z(successes[0], outcomes[0], successes[k], outcomes[k], null)
            if comparison.z is not None and not math.isnan(plain):
                offsets[k] = comparison.z - plain
        return offsets

    def course(self, counts: Sequence[float], later: _Later) -> Course:
        """Return the looks to come. Under boundaries for z, each arm has its own."""
        criteria, futility = self.design.criteria, np.zeros(len(counts))
        for shared in later.values():
            futility[:] = [look.futility if look.binding else -math.inf for look in shared]
        criteria = criteria._replace(statistic=criteria.statistic._replace(strata=1))
        successes, outcomes = self.counts
        looks, boundaries = np.array(counts, np.int64), np.zeros((1, len(counts)))
        return Course(criteria, looks, boundaries, futility, outcomes, successes)

    def boundaries(self, looks: int, later: _Later) -> Floats:
        by_arm = np.full((len(self.arms), looks), math.inf)
        for k, own in later.items():
            by_arm[k] = [look.z for look in own]
        return by_arm


def predict_rest(found: Findings, arms: Sequence[BinaryArm], gain: float | None) -> Prediction:
    """Run the trial on from this look under its own rule, with the advised arms dropped."""
    data, later = found.data, found.conclusions.later
    allocator, enrolled = found.history.allocator.copy(), data.arm.size
    allocator.apply(Event(REVIEWED, enrolled))
    for k in found.dropping:
        allocator.apply(Event(DROPPED, enrolled, k))
    start = Start(found.design, arms, found.comparisons, gain)
    counts = [look.outcomes for look in found.conclusions.remaining]
    # A cut at a date leaves later patients still to come, though the rule has already had them.
    awaited = np.union1d(data.awaited, np.flatnonzero(np.array(found.cut.status) == LATER))
    awaited = awaited[: counts[-1] - data.count]
    course = start.course(counts, later)._replace(
        enrolled=enrolled, pending_arms=data.arm[awaited], pending_numbers=awaited
    )
    boundaries = start.boundaries(len(counts), later)
    remainder = Remainder(
        allocator, course, data.profile, start.offsets, boundaries, start.standardized
    )
    threshold = found.design.monitoring.posterior_threshold
    return predict(remainder, start.posteriors, threshold, found.seed)


def chances_from_look(
    design: Design, look: Look, counts: Floats, later: _Later
) -> dict[int, float]:
    """Return each arm's chance of crossing its boundaries, at these counts by look and arm."""
    start = Start.at(design, look)
    found = predict_at_counts(
        start.course(counts.sum(axis=1).tolist(), later),
        start.offsets,
        counts,
        start.posteriors,
        look.prediction_seed or 0,
        start.boundaries(len(counts), later),
        start.standardized,
    )
    return {k: found[k - 1].probability for k in later}
