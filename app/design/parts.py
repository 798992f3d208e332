"""A design's fields, and what follows from them. `design.py` adds the checks."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from app.design.monitoring import Monitoring
from app.design.outcomes import LongitudinalOutcome, Outcome
from app.design.outcomes.binary import success_rate
from app.design.priors import NormalPrior, Prior
from app.design.strata import Covariate, Factor
from app.limits import MAX_ARMS, MAX_COVARIATES, MAX_FACTORS, MAX_PATIENTS, MAX_SITES
from app.models import Checked, Checklist, Line, Name, Names, Prose, is_slug
from app.stats.allocation import Allocation
from app.stats.allocation.rule import SITE, Setting
from app.stats.bayes.beta import Beta
from app.stats.boundaries.plan import Plan, Timing
from app.stats.inference.growth import Growth
from app.stats.inference.statistic import RANKS, STAGE_RANKS, Statistic
from app.stats.single_arm.prediction import Hypothesis
from app.stats.single_arm.rules import Frame, SingleArmRule
from app.stats.single_arm.table import Table
from app.stats.stopping import Criteria


class Parts(Checked):
    id: str = Field(description="Up to 64 letters, digits, dots, hyphens and underscores.")
    title: Line = ""
    description: Prose = Field("", description="Shown to every member of the trial.")
    arms: Names = Field(min_length=1, max_length=MAX_ARMS, description="Control first.")
    sites: Names = Field([], max_length=MAX_SITES, description="None: one implicit site.")
    strata: list[Factor] = Field([], max_length=MAX_FACTORS, description="Asked at enrolment.")
    covariates: list[Covariate] = Field([], max_length=MAX_COVARIATES)
    outcome: Outcome
    max_patients: int = Field(ge=2, le=MAX_PATIENTS)
    max_outcomes: int | None = Field(
        None,
        ge=2,
        le=MAX_PATIENTS,
        description="The outcomes at the final look, if drop-out is to make them fewer than the "
        "patients.",
    )
    max_events: int | None = Field(
        None, ge=1, le=MAX_PATIENTS, description="For a time to an event: those of the final look."
    )
    max_information: float | None = Field(
        None,
        ge=1e-30,
        le=1e30,
        description="For a mixed model: the inverse variance of the difference, at the final look.",
    )
    allocation: Allocation
    monitoring: Monitoring = Monitoring()
    prior: Prior = [0.5, 0.5]
    arm_priors: dict[Name, Prior] = Field(
        {}, max_length=MAX_ARMS, description="For the arms that are named, in place of `prior`."
    )
    effect_prior: NormalPrior | None = Field(
        None,
        description="For a continuous outcome: the mean and standard deviation of a normal prior "
        "for each arm's mean minus the control's. Flat, if left out.",
    )
    blinding: Literal["open", "double"] = Field(
        "open", description="With `double`, sites get a kit number in place of the arm."
    )
    low_kits: int = Field(
        3, ge=0, le=1000, description="A site is low once an arm has no more kits than this."
    )
    eligibility: Checklist = Field([], description="Each is confirmed before an assignment.")

    @field_validator("id")
    @classmethod
    def _fits_an_address(cls, value: str) -> str:
        if not is_slug(value):
            raise ValueError(
                "Use up to 64 letters, digits, dots, hyphens and underscores, "
                "starting with a letter or digit"
            )
        return value

    @property
    def label(self) -> str:
        """What most tells it from the designs that it is compared with."""
        return (self.monitoring.single_arm or self.allocation).label

    @property
    def places(self) -> list[str | None]:
        """The sites, or None for the implicit one."""
        return [*self.sites] or [None]

    @property
    def planned_ratio(self) -> list[int]:
        """The allocation ratio, by arm. It is even if the rule has none."""
        return getattr(self.allocation, "ratio", None) or [1] * len(self.arms)

    @property
    def is_double_blind(self) -> bool:
        return self.blinding == "double"

    @property
    def priors(self) -> list[Beta]:
        """The prior of each arm's event rate."""
        return [Beta(*self.arm_priors.get(arm, self.prior)) for arm in self.arms]

    @property
    def setting(self) -> Setting:
        priors = tuple(success_rate(self.outcome, prior) for prior in self.priors)
        strata = tuple((factor.name, len(factor.levels)) for factor in self.strata)
        ranked = self.outcome.statistic_kind in {RANKS, STAGE_RANKS}
        return Setting(
            *(len(self.arms), self.max_patients, priors, strata, len(self.sites)),
            groups=tuple(self.planned_outcomes) if ranked else (),
            sprt=self.monitoring.means_test,
            growth=self.growth,
        )

    @property
    def growth(self) -> Growth | None:
        """How each patient's measurements are summed up, if they have several."""
        return self.outcome.growth if isinstance(self.outcome, LongitudinalOutcome) else None

    @property
    def measure(self) -> str:
        return f"difference in {self.growth.name}s" if self.growth else self.outcome.measure

    @property
    def gain(self) -> float:
        """The benefit of one more in a scenario's mean, log median or slope."""
        return self.outcome.sign * (self.growth.of_unit_slope if self.growth else 1)

    @property
    def has_posteriors(self) -> bool:
        """Whether looks give them, and adjusted analyses can be fitted."""
        return self.outcome.truth in {"success_rates", "means"}

    @property
    def is_resizable(self) -> bool:
        """Whether its size can still change once it has patients."""
        return not (self.growth or self.monitoring.sprt)

    @property
    def is_stagewise(self) -> bool:
        """Whether each look's new patients weigh alike in z, however many they are."""
        return self.outcome.statistic_kind == STAGE_RANKS

    @property
    def single_arm(self) -> tuple[SingleArmRule, Frame]:
        """The rule of a design that has one arm, and what that rule tests."""
        monitoring, prior = self.monitoring, self.setting.priors[0]
        rule = monitoring.single_arm
        assert rule is not None
        tested = Hypothesis(rule.null_rate, monitoring.alpha, prior, monitoring.posterior_threshold)
        return rule, Frame(self.max_count, tested)

    @property
    def stopping_table(self) -> Table:
        rule, frame = self.single_arm
        return rule.table(frame)

    @property
    def analysis_factors(self) -> list[str]:
        """The factors that z is stratified by."""
        if self.monitoring.stratify_by is not None or not self.monitoring.by_z or self.growth:
            return self.monitoring.stratify_by or []
        by_site = SITE in self.allocation.stratifiers(self.setting)
        return [factor.name for factor in self.strata] + [SITE] * by_site

    @property
    def statistic(self) -> Statistic:
        factors, margin = self.setting.factors, self.monitoring.margin
        strata = math.prod(factors.get(name, 1) for name in self.analysis_factors)
        null = 0.0 if margin is None else float(self.outcome.benefit(margin))
        return Statistic(self.outcome.statistic_kind, strata, null, self.outcome.fixed_sd)

    @property
    def aim(self) -> Literal["superiority", "non-inferiority", "superiority by a margin"]:
        null = self.statistic.null
        if null:
            return "non-inferiority" if null < 0 else "superiority by a margin"
        return "superiority"

    @property
    def criteria(self) -> Criteria:
        criteria = self.monitoring.criteria(self.setting.priors)
        as_a_whole = self.monitoring.by_replays and len(self.arms) > 2
        return criteria._replace(statistic=self.statistic, as_a_whole=as_a_whole)

    @property
    def replay_cost(self) -> float:
        """The work of one replay of the whole trial, in patients of the quickest rule."""
        analysis = self.statistic.cost(len(self.arms), self.max_patients)
        return self.max_patients * self.allocation.cost(self.setting) + analysis

    def profile(self, site: str | None, strata: Mapping[str, str]) -> int:
        """A patient's site and levels as one number, which a later site leaves unchanged."""
        profile = 0 if site is None else self.sites.index(site)
        for factor in reversed(self.strata):
            profile = profile * len(factor.levels) + factor.levels.index(strata[factor.name])
        return profile

    def strata_of(self, profile: int) -> dict[str, str]:
        strata = {}
        for factor in self.strata:
            profile, level = divmod(profile, len(factor.levels))
            strata[factor.name] = factor.levels[level]
        return strata

    def site_of(self, profile: int) -> str | None:
        combinations = math.prod(len(factor.levels) for factor in self.strata)
        return self.sites[profile // combinations] if self.sites else None

    @property
    def max_count(self) -> int:
        """The outcomes, or events, at the final look."""
        return self.max_events or self.max_outcomes or self.max_patients

    @property
    def counts_information(self) -> bool:
        """Whether its information is a count. If not, a model estimates it from the data."""
        return self.max_information is None

    @property
    def count_field(self) -> str:
        """The name of the field that gives `max_count`."""
        if self.max_events:
            return "max_events"
        return "max_outcomes" if self.max_outcomes else "max_patients"

    def size_fields(self, patients: int, count: int) -> dict[str, int]:
        """Return the fields that would give it so many patients, and so many outcomes or events."""
        return {self.count_field: count, "max_patients": patients}

    @property
    def planned_outcomes(self) -> list[int]:
        """How many outcomes, or events, each planned look has."""
        return self.monitoring.planned_counts(self.max_count)

    @property
    def planned_fractions(self) -> list[float]:
        return [count / self.max_count for count in self.planned_outcomes]

    @property
    def plan(self) -> Plan:
        return self.monitoring.plan(self.planned_fractions, len(self.arms) - 1, self.is_stagewise)

    def timing(self, number: int, count: float, final: bool) -> Timing:
        """Return the timing of the look with this number, from 1, at so many outcomes or events."""
        fraction = time = count / self.max_count
        if times := self.monitoring.spending_times:
            # On straight lines between the planned looks.
            time = float(np.interp(fraction, [0, *self.planned_fractions], [0, *times[:-1], 1]))
        weight = number / len(self.monitoring.fractions) if self.is_stagewise else fraction
        return Timing(weight, 1 if final else time, final)
