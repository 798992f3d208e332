"""How a trial's looks are analysed, and what stops it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from app.design.schedule import Schedule
from app.limits import MAX_REPLAYS, MAX_VALUE
from app.models import Input
from app.stats.allocation.rule import FactorNames
from app.stats.bayes.beta import Beta
from app.stats.inference.rerandomization import budget
from app.stats.sequential.score import MeansTest
from app.stats.single_arm.rules import SingleArm
from app.stats.stopping import BY_BEST, BY_CONTROL, BY_COUNT, BY_SCORE, BY_Z, Criteria

_REPLAYS = 999
MethodName = Literal["boundaries", "thresholds", "sprt", "single_arm"]


class PosteriorRules(Input):
    """Thresholds on posterior probabilities, the same at every look."""

    compare: Literal["control", "best"] = Field(
        "control",
        title="Judge each arm by its probability of",
        description="Being better than the control, or being the best of all arms.",
    )
    superiority: float = Field(
        0.99, ge=0.5, lt=1, title="Superiority", description="Above this the trial stops."
    )
    inferiority: float = Field(
        0.01, ge=0, lt=0.5, title="Inferiority", description="Below this the arm is dropped."
    )
    futility: float | None = Field(
        None,
        ge=0.5,
        lt=1,
        title="Futility",
        description="Drop an arm that is this likely to beat the control by less than the margin.",
    )
    futility_margin: float | None = Field(
        None, ge=0, le=0.9, title="Futility margin", description="A difference in rates."
    )
    equivalence: float | None = Field(
        None,
        ge=0.5,
        lt=1,
        title="Equivalence",
        description="Drop an arm that is this likely to be within the margin of the control. "
        "When seeking the best, stop if all arms are that close.",
    )
    equivalence_margin: float | None = Field(
        None, ge=0.001, le=0.9, title="Equivalence margin", description="A difference in rates."
    )

    def faults(self, arms: int) -> Iterator[tuple[str, str]]:
        for rule in ("futility", "equivalence"):
            for given, needed in (rule, f"{rule}_margin"), (f"{rule}_margin", rule):
                if getattr(self, given) is not None and getattr(self, needed) is None:
                    yield needed, f"Give both the {rule} probability and its margin, or neither."
        if self.compare == "best" and self.futility:
            yield "futility", "Futility needs a control to compare with."
        if self.compare == "best" and self.inferiority * arms >= 1:
            yield "inferiority", f"Must be below 1/{arms}, or every arm could be dropped at once."


class Sprt(Input):
    """The SPRT of whether the arm is better or worse by a difference, after every outcome."""

    difference: float = Field(
        ge=1 / MAX_VALUE,
        le=MAX_VALUE,
        title="Difference",
        description="The size of a difference in means at which each error is to be alpha.",
        examples=[0.5],
    )
    sd: float = Field(
        ge=1 / MAX_VALUE,
        le=MAX_VALUE,
        title="Standard deviation",
        description="Of one outcome. It is taken as known.",
        examples=[1],
    )


class Monitoring(Schedule):
    margin: float | None = Field(
        None,
        ge=-MAX_VALUE,
        le=MAX_VALUE,
        description="The effect to be ruled out, as arm minus control or as a hazard ratio. On the "
        "side of harm it tests non-inferiority; on the side of benefit, superiority by so much.",
    )
    stratify_by: FactorNames | None = Field(
        None,
        description="The factors that z is stratified by. If left out: every factor under strata, "
        "and the site if the rule is stratified by it.",
    )
    test: Literal["z", "rerandomization"] = Field("z", description="The one that decides.")
    replays: int | None = Field(
        None,
        ge=19,
        le=MAX_REPLAYS,
        description=f"Of the re-randomisation test: {_REPLAYS} if left out. Given with the z test, "
        "they make a check beside it.",
    )
    posterior: PosteriorRules | None = Field(
        None, description="If given, these decide in place of the boundaries for z."
    )
    sprt: Sprt | None = Field(None, description="For two means: if given, it decides.")
    single_arm: SingleArm | None = Field(
        None, description="For a design of one arm: its looks, and what stops it."
    )
    posterior_threshold: float = Field(
        0.975,
        ge=0.5,
        lt=1,
        description="Looks also predict whether the final P(arm is better) will reach this. "
        "A single arm succeeds, unless by Simon's rule, if P(rate is above the null) passes it.",
    )

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if self.fractions[-1] != 1:
            yield "looks", "The last planned look must be at 1, the full trial."
        if self.margin is not None and self.sides == 2:
            yield "margin", "A margin is tested on one side."
        if alone := "single_arm" if self.single_arm else "sprt" if self.sprt else None:
            own = {alone, "alpha", "power", "posterior_threshold"}
            for field, declared in Monitoring.model_fields.items():
                if field not in own and getattr(self, field) != declared.default:
                    yield field, f"This trial is monitored by {alone} alone. Leave this out."
        elif self.posterior:
            for field in ("futility", "margin", "replays", "spending_times", "stratify_by"):
                if getattr(self, field) not in (None, []):
                    yield field, "This belongs to boundaries for z, not to posterior thresholds."
            if self.by_replays:
                yield "test", "Posterior thresholds decide, so no test can."
        elif self.replay_count:
            yield from self._replay_faults("test" if self.by_replays else "replays")

    def _replay_faults(self, field: str) -> Iterator[tuple[str, str]]:
        if self.margin is not None:
            yield field, "Re-randomisation tests only that treatment changes nothing: no margin."
        if self.binds:
            yield field, "Re-randomisation cannot take credit for a binding futility boundary."
        if not budget(self.alpha, self.replay_count):
            yield "replays", f"At this alpha it takes {math.ceil(1 / self.alpha) - 1:,} to reject."

    @property
    def method(self) -> MethodName:
        """The way of monitoring that the fields ask for. Each has a folder of this name."""
        if self.single_arm:
            return "single_arm"
        return "sprt" if self.sprt else "thresholds" if self.posterior else "boundaries"

    @property
    def by_z(self) -> bool:
        """Whether it has boundaries for z."""
        return self.method == "boundaries"

    @property
    def has_control(self) -> bool:
        """Whether the first arm is a control, with which each of the others is compared."""
        return not (self.single_arm or self.seeks_best)

    def planned_counts(self, size: int) -> list[int]:
        """Return the outcomes, or events, at each planned look of a trial that ends at `size`."""
        if self.single_arm:
            return [*self.single_arm.interim_looks(size), size]
        if self.sprt:
            return list(range(2, size + 1))
        return self.looks_at or [round(fraction * size) for fraction in self.looks]

    @property
    def decides_by_priors(self) -> bool:
        """Whether the design's priors can change what a look recommends."""
        return bool(self.posterior or self.single_arm)

    @property
    def means_test(self) -> MeansTest | None:
        sprt = self.sprt
        return MeansTest(sprt.sd, sprt.difference / sprt.sd, self.alpha) if sprt else None

    @property
    def constant_boundary(self) -> float:
        """What is held against the evidence at every look, where there are no boundaries for z."""
        return self.means_test.bound if self.means_test else 0.0

    @property
    def by_replays(self) -> bool:
        return self.test == "rerandomization"

    @property
    def replay_count(self) -> int:
        return self.replays or _REPLAYS * self.by_replays

    @property
    def seeks_best(self) -> bool:
        """Whether the first arm is judged like any other, and so may win or be dropped."""
        return self.posterior is not None and self.posterior.compare == "best"

    @property
    def rejects_both_ways(self) -> bool:
        """Whether a control that proves better counts as a finding."""
        return self.seeks_best if self.posterior else self.sides == 2

    def criteria(self, priors: Sequence[Beta]) -> Criteria:
        """`priors` are of each arm's success rate."""
        method = BY_COUNT if self.single_arm else BY_Z
        criteria = Criteria(method, self.sides, np.array(priors, dtype=float))
        if self.sprt:
            return criteria._replace(method=BY_SCORE, sides=2, sd=float(self.sprt.sd))
        if self.posterior is None:
            return criteria
        thresholds = self.posterior.model_dump(exclude={"compare"}, exclude_none=True)
        numbers: dict[str, Any] = {name: float(value) for name, value in thresholds.items()}
        return criteria._replace(method=BY_BEST if self.seeks_best else BY_CONTROL, **numbers)
