"""What a look holds. It is stored as it stands, so later fields need defaults."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from app.design import Design
from app.models import Output
from app.stats.bayes.contrasts import Interval, Summary
from app.stats.inference.mixed import MixedFit
from app.stats.inference.wald import WaldIntervals
from app.stats.play_the_winner.analysis import WinnerAnalysis
from app.stats.single_arm.prediction import RatePrediction
from app.stats.stopping import Recommendation, Verdict

# Raised whenever a correction changes what a look finds. The next look of a trial then says how.
ANALYSIS_VERSION = 2
# A null end is unbounded.
Limits = tuple[float | None, float | None]


class ArmResult(Output):
    name: str
    patients: int
    outcomes: int = Field(description="Patients with one; for a time, censored or not.")
    pending: int = Field(description="Awaiting an outcome, or still being followed for the event.")
    missing: int = Field(description="Withdrawn or lost with no outcome, or before the event.")
    dropped: bool = Field(description="By a decision before this look.")
    verdict: Verdict | None = Field(description="What the stopping rule finds, if anything.")
    evidence: float | None = Field(
        description="What was held against the boundary or the thresholds for superiority and "
        "inferiority: z, the SPRT's score, a single arm's successes, or the probability of being "
        "better or best."
    )

    @property
    def counted(self) -> int:
        """What it adds to the look's count."""
        return self.outcomes


class BinaryArm(ArmResult):
    successes: int = Field(description="Good outcomes.")
    events: int = Field(description="Outcomes of 1, whether good or bad.")
    posterior: tuple[float, float] = Field(
        description="Beta shapes for the event's rate: standardised over strata, if z is "
        "stratified."
    )
    rate_mean: float
    rate_interval: Interval
    joint_interval: Interval = Field(description="Its side of a 95% region for all arms' rates.")
    prob_best: float | None = Field(description="Among the arms that have not been dropped.")
    prob_futile: float | None = Field(description="If the design has a futility rule.")
    prob_equivalent: float | None = Field(description="If the design has an equivalence rule.")
    predictive_probability: float | None = Field(
        None, description="Under posterior rules: of being found superior at a later look."
    )
    predictive_probability_error: float | None = None


class ContinuousArm(ArmResult):
    mean: float | None
    sd: float | None
    quantiles: list[float] = Field(description="At 0, 2, 4, … 100%.")


class SurvivalArm(ArmResult):
    events: int
    median: float | None = Field(description="Null until the curve has fallen to a half.")
    curve: list[tuple[float, float, int]] = Field(
        description="Kaplan-Meier, thinned: a time, the share then free of the event, and the "
        "patients at risk. The last is the longest follow-up."
    )

    @property
    def counted(self) -> int:
        return self.events


class GrowthArm(ArmResult):
    """Its `outcomes` are the patients who have a slope, or the contrast, and no visit to come."""

    measurements: int
    measured: int = Field(description="Patients with any.")
    median: float | None = Field(description="Of the slopes.")
    mean: float | None
    slopes: list[float] = Field(description="In order, and thinned.")
    courses: list[list[tuple[float, float]]] = Field(description="Some patients' times and values.")
    mean_course: list[tuple[float, float]] = Field(description="The mean value at each visit.")


class PlannedLook(Output):
    outcomes: int = Field(description="For a time to an event, the events.")
    information_fraction: float
    efficacy_z: float | None = Field(
        description="Mirrored if two-sided. Null without boundaries for z, or if nothing is spent."
    )
    futility_z: float | None = None
    efficacy_successes: int | None = Field(None, description="One arm: so many or more succeed.")
    futility_successes: int | None = Field(None, description="One arm: so many or fewer stop it.")


class ConditionalPower(Output):
    """Of crossing a later efficacy boundary in the arm's favour, if the effect from now on is:"""

    design: float
    estimate: float
    null: float = Field(description="None, or the margin.")


class AfterStopping(Output):
    """By stage-wise ordering, and allowing for the number of arms."""

    p_value: float = Field(description="With the design's sides.")
    estimate: float | None = Field(description="Median-unbiased.")
    interval: Limits = Field(description="At the look's `interval_level`.")


class Comparison(Output):
    """One arm against the control. Effects are the look's `measure`: arm minus or over control."""

    arm: str
    z: float | None = Field(description="Positive favours the arm. Null if it is not defined.")
    crossed: Literal["efficacy", "harm", "futility"] | None
    verdict: Verdict | None = None
    outcomes: tuple[int, int] | None = Field(
        None,
        description="Those that count, on the control and on the arm; for a time, the events. A "
        "control counts if enrolled while the arm was open.",
    )
    information_fraction: float | None = Field(
        None, description="Of its own count at the planned end, once the advised drops are made."
    )
    efficacy_z: float | None = Field(None, description="Its own boundary, if it is tested.")
    remaining_looks: list[PlannedLook] = Field(
        [], description="With several arms: its own counts and boundaries to come, if it goes on."
    )
    nominal_p: float | None = Field(None, description="With the design's sides; ignores the looks.")
    effect: float | None = None
    interval: Limits | None = Field(None, description="95%, ignoring the looks.")
    repeated_interval: Limits | None = Field(None, description="At the look's `interval_level`.")
    design_effect: float | None = Field(None, description="At which the design has its power.")
    conditional_power: ConditionalPower | None = None
    predictive_power: float | None = Field(
        None, description="Averaged over a flat prior's posterior."
    )
    after_stopping: AfterStopping | None = None
    predictive_probability: float | None = Field(
        None,
        description="But for a time: of crossing a remaining boundary in the arm's favour "
        "or, under posterior rules, of being found superior. Null if no look remains.",
    )


class _Predicted(Comparison):
    predictive_probability_error: float | None = Field(description="Monte Carlo standard error.")
    predictive_probability_posterior: float | None = Field(
        description="Of `prob_better` ending at or above `monitoring.posterior_threshold`."
    )
    predictive_probability_posterior_error: float | None


class BinaryComparison(_Predicted, Summary):
    """`difference`, `ratio` and `odds_ratio` are 95% credible intervals, for the event's rate."""

    prob_better: float
    wald: WaldIntervals = Field(description="95%, for the event's rate; they ignore the looks.")


class ContinuousComparison(_Predicted):
    """The posterior's fields are null where z is."""

    standard_error: float | None
    degrees_of_freedom: float | None
    prob_better: float | None
    difference: Interval | None = Field(description="A 95% credible interval.")
    difference_median: float | None


class GrowthComparison(Comparison):
    prob_higher: float | None = Field(
        description="That a slope on the arm beats one on the control: the share of such pairs."
    )
    group_z: list[float | None] = Field(description="Under stage-wise ranks, each group's own.")


class NextGroup(Output):
    patients: int = Field(description="In all, at its end.")
    on_arm: int = Field(description="How many of those are to be on the second arm.")
    places: tuple[int, int] = Field(description="What that leaves for each arm.")


PriorName = Literal["design", "uniform", "jeffreys", "skeptical", "enthusiastic"]


class Conclusion(Output):
    """What one prior makes of the look's `measure` for one arm."""

    arm: str
    prior: PriorName
    shapes: list[tuple[float, float]] = Field(
        [], description="If it is Beta: for the event's rate, on the control and then on the arm."
    )
    normal: tuple[float, float] | None = Field(
        None, description="If it is normal: its mean and standard deviation, for the measure."
    )
    probability: float = Field(
        description="That the arm is better, or within the margin, or above the null rate."
    )
    convinced: bool = Field(description="By the standard of `monitoring.posterior_threshold`.")
    median: float
    interval: Interval = Field(description="95% credible.")


class Chances(Output):
    """That the trial's own rule ends in success, if the success rate is:"""

    null: float
    target: float


class SingleArmResult(Output):
    """Rates are of the good outcome, and tests are one-sided."""

    prob_above_null: float
    nominal_p: float = Field(description="The exact binomial test, ignoring the looks.")
    rule_evidence: float | None = Field(description="What the rule's thresholds are held against.")
    success: Chances | None = Field(
        description="The type I error and the power, with the looks as they have fallen. Null "
        "once the size has been changed after a look."
    )
    conditional_success: Chances | None = Field(description="From here. Null if no look remains.")
    predictive_success: float | None = Field(description="The same, averaged over the posterior.")
    prediction: RatePrediction | None
    after_stopping: AfterStopping | None = Field(description="Its estimate is mean-unbiased.")


class Rerandomization(Output):
    """The statistic is the largest z over the arms, or the largest in size if two-sided."""

    replays: int
    decides: bool = Field(description="If not, it is a check beside z.")
    statistic: float | None
    boundary: float | None = Field(description="Null if too little alpha is spent to reject.")
    p_value: float = Field(description="To be held against `alpha_spent`.")
    rejects: bool
    removed: list[int] = Field(description="The replays that this look removed.")


class Ending(Output):
    """Why the trial ended, and what its final analysis allows for."""

    reason: Literal["efficacy", "harm", "futility", "complete", "cut_short"] = Field(
        description="The advice on which it stopped. Without any: `complete` if no more could "
        "come, and else `cut_short`."
    )
    look: int | None = Field(description="The look that gave that advice.")
    overrun: int = Field(description="The outcomes, or events, gained since that look.")
    confirmed: bool = Field(description="Whether efficacy holds on these data.")
    replaces: list[int] = Field(description="The earlier looks whose place this one takes.")
    after_seeing_results: bool = Field(description="Whether it was cut short because of them.")


class Analysis(PlannedLook):
    final: bool
    planned_look: int | None = Field(
        None, description="The planned look, from 1, that it stands for. Null for an extra look."
    )
    ending: Ending | None = Field(None, description="At a final look.")
    winner: str | None = Field(None, description="The superior arm with the strongest evidence.")
    spending_time: float | None = None
    cut_date: date | None = None
    alpha_spent: float | None = Field(description="So far, over all sides and comparisons.")
    futility_binding: bool | None = None
    recommendation: Recommendation
    drop_arms: list[str] = Field(description="With `continue`: the arms to go on without.")
    measure: str = Field(description="What effects are.")
    interval_level: float | None = Field(None, description="Of repeated and final intervals.")
    arms: list[BinaryArm] | list[ContinuousArm] | list[SurvivalArm] | list[GrowthArm]
    comparisons: (
        list[BinaryComparison]
        | list[ContinuousComparison]
        | list[GrowthComparison]
        | list[Comparison]
    )
    group: list[int] | None = Field(
        None, description="Under stage-wise ranks: the patients, by sequence, who are new to it."
    )
    next_group: NextGroup | None = Field(None, description="If the rule allocates in groups.")
    mixed_model: MixedFit | None = None
    single_arm: SingleArmResult | None = None
    stratification_gain: float | None = Field(
        None,
        description="If rates are standardised over strata: what one outcome is worth, in "
        "unstratified ones.",
    )
    sensitivity: list[Conclusion] = Field([], description="Under the design's prior and others.")
    rerandomization: Rerandomization | None = None
    play_the_winner: WinnerAnalysis | None = Field(
        None, description="For success rates, with the arm as A. It takes the size as fixed."
    )
    remaining_looks: list[PlannedLook]
    prediction_runs: int | None = None
    prediction_seed: int | None = None
    warnings: list[str]


class Look(Analysis):
    number: int
    taken_at: datetime
    taken_by: str
    cut_entry: int = Field(description="The data are those of the log up to this entry.")
    design: Design
    software_version: str
    analysis_version: int = Field(1, description="It rises when a release corrects the analysis.")
    dated_cut: bool = Field(False, description="Whether its data hold the days of their entry.")

    @property
    def information(self) -> float:
        """On the scale of its design's `max_count`. It is the count, unless a model gives it."""
        if self.mixed_model is None:
            return self.outcomes
        return self.information_fraction * self.design.max_count

    @property
    def amount(self) -> int:
        """How much data it had: its count, or the measurements that a model was fitted to."""
        if self.mixed_model is None:
            return self.outcomes
        return sum(arm.measurements for arm in self.arms if isinstance(arm, GrowthArm))

    @property
    def advises_stopping(self) -> bool:
        return self.recommendation not in {"continue", "complete"}

    def own_count(self, k: int) -> int:
        """Return the count of arm k's comparison, also for a look that did not store it."""
        counts = self.comparisons[k - 1].outcomes
        return sum(counts) if counts else self.arms[0].counted + self.arms[k].counted

    def own_boundary(self, k: int) -> float | None:
        """Return the efficacy boundary that arm k was held to. At first all arms shared one."""
        comparison = self.comparisons[k - 1]
        return comparison.efficacy_z if comparison.outcomes else self.efficacy_z
