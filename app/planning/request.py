"""What a simulation is asked to do, and what is refused before it is queued."""

import secrets
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from app.design import Design
from app.errors import Invalid
from app.limits import MAX_DESIGNS, MAX_PATIENTS, MAX_RESULTS, MAX_RUNS, MAX_SCENARIOS, MAX_WORK
from app.methods import simulated
from app.models import Checked, Input
from app.outcomes import kind_of
from app.stats.allocation.permuted_blocks import PermutedBlocks
from app.stats.simulation.scenario import Scenario

# About how often a search simulates a design, for limits and for progress.
SEARCH_STEPS = 9
_FEWEST_EVENTS = 20


def is_null(design: Design, scenario: Scenario) -> bool:
    """Return whether every rejection is an error."""
    return simulated(design).is_null(scenario)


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


def scaled(design: Design, patients: int) -> dict[str, Any]:
    """Return the fields that give a design so many patients, and all its counts in proportion."""
    factor, monitoring = patients / design.max_patients, design.monitoring.model_dump()
    if counts := design.monitoring.looks_at:
        monitoring["looks_at"] = [round(count * factor) for count in counts]
    return design.size_fields(patients, round(design.max_count * factor)) | {
        "monitoring": monitoring
    }


def work_of_a_run(design: Design) -> float:
    """In patients of the quickest rule."""
    size, arms, looks = design.max_patients, len(design.arms), len(design.planned_outcomes)
    work = size * design.allocation.cost(design.setting) + looks * design.criteria.cost(arms, size)
    return simulated(design).work(work + size * kind_of(design).values_each(design))


def _fits(design: Design, up_to: int) -> bool:
    """Return whether a search that goes no higher than this has any size to try."""
    try:
        design.amended(**scaled(design, min(up_to, design.max_patients)))
    except Invalid:
        return False
    return True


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
        """With trials of that size, if given. An estimate: a search does not know its steps."""
        total, goal = 0.0, self.goal
        for design in self.designs:
            searched = sum(goal.bears_on(design, s) for s in self.scenarios) if goal else 0
            sized = design.model_copy(update={"max_patients": size or design.max_patients})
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
            for field, message in kind_of(design).simulation_faults(design):
                yield f"{place}.{field}", message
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
        if self.against_equal_allocation and len(self.design.arms) == 1:
            yield "against_equal_allocation", "A single arm has no allocation to compare."
        elif self.against_equal_allocation:
            for _, message in PermutedBlocks().faults(self.design.setting):
                yield "against_equal_allocation", message

    def _goal_faults(self) -> Iterator[tuple[str, str]]:
        goal = self.goal
        if goal is None:
            return
        calibrating = isinstance(goal, Calibration)
        if isinstance(goal, SampleSize) and not all(_fits(d, goal.up_to) for d in self.designs):
            yield "goal.up_to", "The design's looks or its burn-in need more patients than this."
        if refusals := [f for d in self.designs for f in simulated(d).goal_faults(calibrating)]:
            yield refusals[0]
            return
        if not all(any(goal.bears_on(d, s) for s in self.scenarios) for d in self.designs):
            what = (
                "no arm is better (or all are at the margin)"
                if calibrating
                else "an arm beats the control"
            )
            yield "scenarios", f"This goal needs a scenario in which {what}."
        rare = goal.type_i_error if isinstance(goal, Calibration) else 1 - goal.power
        if self.runs < (needed := round(_FEWEST_EVENTS / rare)):
            yield "runs", f"This goal needs at least {needed:,} runs, to tell its rate from noise."
