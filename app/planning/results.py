"""What a simulation finds. It is stored as it stands, so later fields need defaults."""

from typing import Literal

from pydantic import Field

from app.design import Design
from app.models import Output
from app.stats.simulation.scenario import Scenario
from app.stats.stopping import Recommendation


class Measures(Output):
    """Lists are by arm, by look, or by arm after the control. Null means not defined."""

    allocation_mean: list[float | None] = Field(description="Each arm's share of the patients.")
    allocation_sd: list[float | None]
    mean_patients: float | None
    mean_patients_per_arm: list[float | None]
    mean_successes: float | None = Field(description="Counting pending and lost patients too.")
    success_share: float | None
    mean_patients_on_inferior_arms: float | None = Field(description="On any but the truly best.")
    inferior_share: float | None
    mean_patients_spared: float | None = Field(
        None, description="Fewer on inferior arms than if the same patients had been split evenly."
    )
    wilcoxon_rejection_rate: float | None = Field(
        None,
        description="Beside a rank test of two arms: of one with all the patients, split evenly.",
    )
    correct_ranking_by_patients: float | None = Field(
        description="How often the arms' counts are strictly in the order of their true rates."
    )
    correct_ranking_by_successes: float | None
    rejection_rate: float | None = Field(
        description="How often any arm is claimed: the type I error, or the power."
    )
    disjunctive_power: float | None = Field(
        None, description="How often at least one truly better arm is found superior."
    )
    conjunctive_power: float | None = Field(
        None, description="How often all of them are. The first to win ends the trial."
    )
    superiority_rate: list[float | None] = Field(
        description="How often each arm is found superior."
    )
    drop_rate: list[float | None] = Field(description="How often the trial goes on without it.")
    efficacy_rate: float | None = Field(description="How often it ends in `stop_for_efficacy`.")
    futility_rate: float | None
    harm_rate: float | None
    stopping_by_look: list[float | None] = Field(description="The share that ends at each look.")
    rejection_by_look: list[float | None]
    mean_outcomes: float | None = Field(description="Or events, at the last look.")
    mean_duration: float | None = Field(description="Until the last look; needs `delay` or events.")
    bias: list[float | None] = Field(
        description="Of the last look's difference in success rates, means or slopes from the "
        "control, or log hazard ratio. Of the success rate, if there is one arm."
    )
    mean_squared_error: list[float | None]
    coverage: list[float | None] = Field(
        description="Of that look's 95% interval for it: credible if binary, else from its test."
    )


class ExampleTrial(Output):
    allocation: list[list[int]] = Field(description="Patients so far on each arm, thinned.")
    look_outcomes: list[int]
    evidence: list[list[float | None]] = Field(description="By look and arm, as in a live look.")
    successes: list[int] | None
    recommendation: Recommendation


class Result(Measures):
    scenario: Scenario
    rejection_is: Literal["type_i_error", "power"]
    monte_carlo_error: Measures = Field(description="The standard error of each figure.")
    limiting_allocation: list[float] | None = Field(
        description="The shares in an endless trial with immediate outcomes and no floor."
    )
    examples: list[ExampleTrial] = Field(description="The first runs, not chosen in any way.")


class SearchStep(Output):
    value: float
    rejection_rate: float = Field(description="In the worst of the scenarios that count.")


class Search(Output):
    """The results that go with it come from fresh random numbers, and so check it."""

    parameter: str = Field(description="The field of the design that was varied.")
    value: float
    reached: bool = Field(description="If not, `value` is the end of the range that was tried.")
    steps: list[SearchStep]


class DesignResults(Output):
    design: Design = Field(description="As simulated: after the search, if there was a goal.")
    search: Search | None
    results: list[Result] = Field(description="One for each scenario.")


class Findings(Output):
    software_version: str
    designs: list[DesignResults]
