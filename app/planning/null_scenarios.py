"""The scenarios in which a design is checked: no arm works, with and without a trend in time."""

from typing import Annotated

from pydantic import Field

from app.design import Design
from app.methods import simulated
from app.models import Input
from app.outcomes import kind_of
from app.stats.simulation.scenario import Scenario


class NewCheck(Input):
    control_rates: list[Annotated[float, Field(ge=0.001, le=0.999)]] = Field(
        [0.1, 0.3, 0.5, 0.7, 0.9],
        min_length=1,
        max_length=20,
        description="For a binary outcome: the control's chances of the good outcome to try.",
    )
    trend: float = Field(
        0.2,
        ge=0.01,
        le=0.5,
        description="How far rates move from the first patient to the last. Means move 2.5 times "
        "as many standard deviations, and log hazards 2.5 times as far.",
    )
    runs: int | None = Field(None, ge=100, le=100_000, description="By its size, if left out.")


def null_scenarios(design: Design, check: NewCheck) -> list[Scenario]:
    """Every arm is like the control or, for non-inferiority, just at the margin."""
    cases = simulated(design).null_truths(kind_of(design), check.control_rates, check.trend)
    scenarios = [Scenario(**truth, drift=d) for truth, drifts in cases for d in (0.0, *drifts)]
    return sorted({s.model_dump_json(): s for s in scenarios}.values(), key=lambda s: s.drift != 0)
