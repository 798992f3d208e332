"""What an allocation rule is: a parameter model that starts and steers compiled kernels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from app.limits import MAX_ARMS, MAX_FACTORS, MAX_PATIENTS, MAX_STRATA
from app.models import Input, Name
from app.stats.allocation.kernels import Kernels
from app.stats.bayes.beta import Beta
from app.stats.compiled import Floats, Integers
from app.stats.inference.growth import Growth
from app.stats.sequential.score import MeansTest

SITE = "site"
_MOST_ROOM = 20_000_000
_JEFFREYS = Beta(0.5, 0.5)
Faults = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Setting:
    """What a rule is told about its trial."""

    arms: int
    max_patients: int = MAX_PATIENTS
    priors: tuple[Beta, ...] = (_JEFFREYS,)  # of the success rates: one, or one for each arm
    strata: tuple[tuple[str, int], ...] = ()  # each factor's name and number of levels
    sites: int = 0
    groups: tuple[int, ...] = ()  # the patients by each look, if looks rank them in groups
    sprt: MeansTest | None = None
    growth: Growth | None = None  # for a longitudinal outcome

    @property
    def factors(self) -> dict[str, int]:
        """The site comes last, so that a new one renumbers no profile and no stratum."""
        return dict([*self.strata, (SITE, max(self.sites, 1))])

    def strata_of(self, profiles: Integers, names: Sequence[str]) -> Integers:
        """For each profile, a number from 0 for its combination of the named factors' levels."""
        strata, count = np.zeros_like(profiles), 1
        for name, levels in self.factors.items():
            profiles, level = np.divmod(profiles, levels)
            if name in names:
                strata, count = strata + count * level, count * levels
        return strata


FactorNames = Annotated[list[Name], Field(max_length=MAX_FACTORS + 1)]


class Rule(Input):
    """A rule's parameters. Field titles and descriptions become its part of the design form."""

    kind: str

    label: ClassVar[str]
    # A trial keeps the version that it was activated with: add new ones, never edit one.
    versions: ClassVar[dict[int, Kernels]]
    # Outcomes steer later assignments.
    adaptive: ClassVar[bool] = False
    # The kind of outcome that it needs, if it adapts.
    outcome_kind: ClassVar[str] = "binary"
    # It learns from looks, and is told no single outcome.
    by_looks: ClassVar[bool] = False
    # Arms arrive with the data; the kernels serve only to predict.
    external: ClassVar[bool] = False
    # Each outcome may add a row to the state.
    stores_outcomes: ClassVar[bool] = False
    # It is laid out for a number of patients, and so cannot assign any more than were planned.
    plans_ahead: ClassVar[bool] = False

    @property
    def observes(self) -> bool:
        return self.adaptive and not self.by_looks

    @property
    def deterministic(self) -> bool:
        """Whether those who know the earlier patients can tell later assignments."""
        return False

    def start(self, setting: Setting) -> Floats:
        """The rule's own rows of the state, before the first patient."""
        return np.zeros((0, setting.arms))

    def parameters(self, setting: Setting) -> Sequence[float]:
        return ()

    def table(self, setting: Setting) -> NDArray[np.int16]:
        """What kernels look up: it follows from the design alone, and so is never stored."""
        return np.empty(0, np.int16)

    def options(self, setting: Setting) -> dict[str, object]:
        """Further fields of the context."""
        return {}

    def stratifiers(self, setting: Setting) -> list[str]:
        """The factors whose every combination has a state of its own."""
        return []

    def balanced_factors(self, setting: Setting) -> list[str]:
        """Return every factor whose level can steer an assignment."""
        return self.stratifiers(setting)

    def is_between_groups(self, state: Floats) -> bool:
        """Whether it waits for a look to fix the next group."""
        return False

    def limit(self, success_rates: Floats) -> Floats | None:
        """Proportional to the shares that the arms tend to: immediate outcomes, and no floor."""
        return None

    def limiting_allocation(self, success_rates: Sequence[float]) -> list[float] | None:
        """None where the shares have no single limit."""
        weights = self.limit(np.array(success_rates, dtype=float))
        if weights is None or np.isnan(weights).any() or not weights.any():
            return None
        if np.isinf(weights).any():
            return (
                np.isinf(weights).astype(float).tolist() if np.isinf(weights).sum() == 1 else None
            )
        return list((weights / weights.sum()).tolist())

    def cost(self, setting: Setting) -> float:
        """Roughly how long a patient takes, in patients of the quickest rule."""
        return setting.arms / 2

    def for_prediction(self, further_patients: int) -> Self:
        """The rule that predictions run: itself, unless that would take too long."""
        return self

    def faults(self, setting: Setting) -> Faults:
        """Each parameter that cannot work, with the reason."""
        yield from ()


class FixedRatio(Rule):
    ratio: list[Annotated[int, Field(ge=1, le=20)]] | None = Field(
        None,
        max_length=MAX_ARMS,
        title="Ratio",
        description="A whole number for each arm, such as 1, 2. Even, if left out.",
    )

    def lowest_terms(self, arms: int) -> list[int]:
        return [part // math.gcd(*self.ratio) for part in self.ratio] if self.ratio else [1] * arms

    def options(self, setting: Setting) -> dict[str, object]:
        return {"ratio": self.lowest_terms(setting.arms)}

    def limit(self, success_rates: Floats) -> Floats | None:
        return np.array(self.lowest_terms(success_rates.size), dtype=float)

    def faults(self, setting: Setting) -> Faults:
        yield from super().faults(setting)
        if self.ratio is not None and len(self.ratio) != setting.arms:
            yield "ratio", f"Give one number for each of the {setting.arms} arms."


class Stratified(Rule):
    stratify_by: FactorNames | None = Field(
        None,
        title="A separate state for each",
        description="Factors by name, site, or none. Every factor under strata, if left out.",
    )

    def stratifiers(self, setting: Setting) -> list[str]:
        return list(dict(setting.strata)) if self.stratify_by is None else self.stratify_by

    def faults(self, setting: Setting) -> Faults:
        yield from super().faults(setting)
        yield from factor_faults("stratify_by", self.stratifiers(setting), setting)
        strata = math.prod(setting.factors.get(name, 1) for name in self.stratifiers(setting))
        if strata > MAX_STRATA:
            yield "stratify_by", f"{strata:,} strata are past the limit of {MAX_STRATA:,}."
        elif self.stores_outcomes and strata * setting.arms * setting.max_patients > _MOST_ROOM:
            yield (
                "stratify_by",
                (
                    "This rule sets room aside for every outcome in every stratum, so strata × "
                    f"arms × patients may be at most {_MOST_ROOM:,}."
                ),
            )


class Guarded(Rule):
    burn_in: int = Field(
        0,
        ge=0,
        le=MAX_PATIENTS,
        title="Burn-in",
        description="So many first patients of each stratum are split evenly, in random order.",
    )
    floor: float = Field(
        0.0, ge=0, le=0.5, title="Floor", description="No arm's probability falls below this."
    )

    adaptive: ClassVar[bool] = True

    def options(self, setting: Setting) -> dict[str, object]:
        guards = {"burn_in": self.burn_in / setting.arms, "floor": self.floor}
        return super().options(setting) | guards

    def faults(self, setting: Setting) -> Faults:
        yield from super().faults(setting)
        if self.burn_in % setting.arms:
            yield "burn_in", f"Must be a multiple of the number of arms ({setting.arms})."
        if self.burn_in > setting.max_patients:
            yield "burn_in", "Must not exceed the maximum number of patients."
        if self.floor * setting.arms > 1:
            yield "floor", f"With {setting.arms} arms it can be at most {1 / setting.arms:.4g}."


class Adaptive(Guarded, Stratified):
    """Most adaptive rules are both."""


def factor_faults(field: str, names: list[str], setting: Setting) -> Faults:
    for i, name in enumerate(names):
        if name not in setting.factors:
            yield field, f"“{name}” is not one of {', '.join(setting.factors)}."
        elif name in names[:i]:
            yield field, f"“{name}” is listed twice."
