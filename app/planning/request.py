"""What a simulation is asked to do, and what is refused before it is queued."""

import secrets
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from app.design import Design
from app.limits import MAX_DESIGNS, MAX_PATIENTS, MAX_RESULTS, MAX_RUNS, MAX_SCENARIOS, MAX_WORK
from app.models import Checked, Input
from app.stats.allocation.permuted_blocks import PermutedBlocks
from app.stats.boundaries.spending import CustomSpending
from app.stats.simulation.scenario import Scenario

# About how often a search simulates a design, for limits and for progress.
SEARCH_STEPS = 9
_FEWEST_EVENTS = 20


def is_null(design: Design, scenario: Scenario) -> bool:
    """Whether every rejection is an error: all arms are alike, or none is within the margin."""
    if rule := design.monitoring.single_arm:
        return scenario.truths[0] + max(scenario.drift, 0) <= rule.null_rate
    benefits, null = scenario.benefits(design.gain), design.statistic.null
    null = -design.monitoring.sprt.difference if design.monitoring.sprt else null
    return bool(benefits[1:].max() <= null + 1e-9 if null else not benefits.any())


class Calibration(Input):
    """Find the laxest threshold that holds the type I error in each null scenario."""

    kind: Literal["calibrate"] = "calibrate"
    type_i_error: float = Field(0.025, ge=0.0005, le=0.3, title="Type I error to hold")

    def bears_on(self, design: Design, scenario: Scenario) -> bool:
        return is_null(design, scenario)


class SampleSize(Input):
    """Find the least `max_patients` with this power in each scenario that has an effect to find."""

    kind: Literal["sample_size"] = "sample_size"
    power: float = Field(0.8, ge=0.5, le=0.999, title="Power to reach")
    up_to: int = Field(10_000, ge=2, le=MAX_PATIENTS, title="Largest size to try")

    def bears_on(self, design: Design, scenario: Scenario) -> bool:
        gains = scenario.benefits(design.gain)[1:].max() > design.statistic.null
        return not is_null(design, scenario) and bool(gains or design.monitoring.rejects_both_ways)


Goal = Annotated[Calibration | SampleSize, Field(discriminator="kind")]


def work_of_a_run(design: Design) -> float:
    """In patients of the quickest rule."""
    size, arms, looks = design.max_patients, len(design.arms), len(design.planned_outcomes)
    work = size * design.allocation.cost(design.setting) + looks * design.criteria.cost(arms, size)
    work += size * len(design.growth.times) if design.growth else 0
    if design.monitoring.by_replays:
        each = design.replay_cost + (looks - 1) * design.statistic.cost(arms, size)
        return 2 * work + design.monitoring.replay_count * each
    return work


def _states_levels(design: Design) -> bool:
    return design.monitoring.by_z and isinstance(design.monitoring.efficacy, CustomSpending)


class SimulationRequest(Checked):
    design: Design
    scenarios: list[Scenario] = Field(min_length=1, max_length=MAX_SCENARIOS)
    runs: int = Field(10_000, ge=1, le=MAX_RUNS, description="Of each design in each scenario.")
    seed: int = Field(
        default_factory=lambda: secrets.randbelow(10**9),
        ge=0,
        le=2**53,
        description="Chosen at random, if left out.",
    )
    alternatives: list[Design] = Field(
        [], max_length=MAX_DESIGNS - 1, description="Further designs, run on the same patients."
    )
    against_equal_allocation: bool = Field(
        False, description="Also run `design` with permuted blocks in place of its rule."
    )
    goal: Goal | None = Field(None, description="Adjusts each design before it is reported.")

    @property
    def designs(self) -> list[Design]:
        designs = [self.design, *self.alternatives]
        equal = self.design.model_copy(update={"allocation": PermutedBlocks()})
        return designs + [equal] * (self.against_equal_allocation and equal not in designs)

    def work(self, size: int = 0) -> float:
        """With trials of at least that size. An estimate: a search does not know its steps."""
        total, goal = 0.0, self.goal
        for design in self.designs:
            searched = sum(goal.bears_on(design, s) for s in self.scenarios) if goal else 0
            sized = design.model_copy(update={"max_patients": max(size, design.max_patients)})
            total += work_of_a_run(sized) * (len(self.scenarios) + SEARCH_STEPS * searched)
        return total * self.runs

    def check(self) -> None:
        self.refuse(dict.fromkeys(self._design_faults()))
        self.refuse(self._goal_faults())
        self.refuse(self._size_faults())

    def _size_faults(self) -> Iterator[tuple[str, str]]:
        if len(self.designs) * len(self.scenarios) > MAX_RESULTS:
            yield "scenarios", f"Designs times scenarios may be at most {MAX_RESULTS:,}."
        up_to = self.goal.up_to if isinstance(self.goal, SampleSize) else 0
        if (work := self.work(up_to)) > MAX_WORK:
            fewer = "a smaller largest size" if up_to else "fewer scenarios"
            yield (
                "runs",
                f"This is up to {work:.1e} simulated patients' work, past the limit of "
                f"{MAX_WORK:.0e}. Ask for at most {int(self.runs * MAX_WORK / work):,} runs, "
                f"or for {fewer}.",
            )

    def _design_faults(self) -> Iterator[tuple[str, str]]:
        places = ["design", *(f"alternatives.{i}" for i in range(len(self.alternatives)))]
        for place, design in zip(places, self.designs, strict=False):
            if design.allocation.external:
                yield f"{place}.allocation.kind", "To simulate it, choose the rule that it uses."
            if design.max_information:
                yield f"{place}.outcome.analysis", "A mixed model is not simulated. Try ranks."
            if len(design.arms) != len(self.design.arms):
                yield f"{place}.arms", "Designs that are compared need the same number of arms."
                continue
            if design.outcome.kind != self.design.outcome.kind:
                yield f"{place}.outcome.kind", "Designs that are compared need the same kind."
                continue
            setting = design.setting
            for i, scenario in enumerate(self.scenarios):
                for field, message in scenario.faults(setting, design.outcome.truth):
                    yield f"scenarios.{i}.{field}", message
        if self.against_equal_allocation and self.design.monitoring.single_arm:
            yield "against_equal_allocation", "A single arm has no allocation to compare."
        elif self.against_equal_allocation:
            for _, message in PermutedBlocks().faults(self.design.setting):
                yield "against_equal_allocation", message

    def _goal_faults(self) -> Iterator[tuple[str, str]]:
        goal = self.goal
        if goal is None:
            return
        if self.design.monitoring.single_arm:
            yield "goal.kind", "The single-arm design calculator finds such designs exactly."
            return
        if not all(any(goal.bears_on(d, s) for s in self.scenarios) for d in self.designs):
            calibrating = isinstance(goal, Calibration)
            what = (
                "no arm is better (or all are at the margin)"
                if calibrating
                else "an arm beats the control"
            )
            yield "scenarios", f"This goal needs a scenario in which {what}."
        if isinstance(goal, Calibration) and any(map(_states_levels, self.designs)):
            yield "goal.kind", "Custom spending states its own alpha, so that cannot be varied."
        rare = goal.type_i_error if isinstance(goal, Calibration) else 1 - goal.power
        if self.runs < (needed := round(_FEWEST_EVENTS / rare)):
            yield "runs", f"This goal needs at least {needed:,} runs, to tell its rate from noise."
