"""Minimisation (Pocock and Simon 1975). The state counts patients by factor level.

An arm with a ratio of r stands for r copies, among which allocation is even, and `detail` is the
copy. So every patient has the ratio's chances overall, wherever they come in the sequence
(Kuznetsova and Tymofyeyev 2012). Each level of each factor has one row for each copy.
"""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from app.limits import MAX_FACTORS
from app.stats.allocation.kernels import ASSIGN, ELABORATE, OWN, WEIGH, Context, Kernels
from app.stats.allocation.rule import (
    SITE,
    FactorNames,
    Faults,
    FixedRatio,
    Setting,
    factor_faults,
)
from app.stats.allocation.steps import level_of
from app.stats.compiled import Floats, compiled, inlined, internal

_PROBABILITY, _BY_RANGE, _COPIES, _WEIGHTS = range(4)
_FIRST_ROWS = _WEIGHTS + MAX_FACTORS + 1
# Weights such as 0.1 + 0.2 and 0.3 must tie.
_TIE = 1e-9


@inlined
def _row(context: Context, factor: int) -> int:
    level = context.parameters[_FIRST_ROWS + factor] + level_of(context, factor)
    return OWN + int(level * context.parameters[_COPIES])


@inlined
def _range_with(state: Floats, context: Context, row: int, arm: int, copy: int) -> float:
    least, most = math.inf, 0.0
    for k in range(state.shape[1]):
        for c in range(int(context.ratio[k])):
            count = state[row + c, k] + (k == arm and c == copy)
            least, most = min(least, count), max(most, count)
    return most - least


@internal(allocates=True)
def _chances(state: Floats, context: Context) -> Floats:
    """By copy and arm. Copies that tie for the least imbalance take turns at being preferred."""
    arms, parameters = state.shape[1], context.parameters
    scores = np.zeros((int(parameters[_COPIES]), arms))
    least, copies, tied = math.inf, 0, 0
    for k in range(arms):
        for c in range(int(context.ratio[k])):
            for factor in range(context.factors):
                weight = parameters[_WEIGHTS + factor]
                if weight:
                    row = _row(context, factor)
                    # The variance with the patient added rises with the copy's own count alone.
                    scores[c, k] += weight * (
                        _range_with(state, context, row, k, c)
                        if parameters[_BY_RANGE]
                        else state[row + c, k]
                    )
            least, copies = min(least, scores[c, k]), copies + 1
    for k in range(arms):
        for c in range(int(context.ratio[k])):
            tied += scores[c, k] <= least + _TIE
    other = (1 - parameters[_PROBABILITY]) / max(copies - 1, 1)
    preferred = (parameters[_PROBABILITY] + (tied - 1) * other) / tied
    for k in range(arms):
        for c in range(int(context.ratio[k])):
            scores[c, k] = preferred if scores[c, k] <= least + _TIE else other
    return scores


@compiled(WEIGH, allocates=True)
def _weigh(state: Floats, context: Context) -> None:
    chances = _chances(state, context)
    for k in range(state.shape[1]):
        context.weights[k] = 0.0
        for c in range(len(chances)):
            context.weights[k] += chances[c, k]


@compiled(ELABORATE, allocates=True)
def _copy(state: Floats, context: Context, arm: int, chance: float) -> int:
    if context.ratio[arm] == 1:
        return 0
    chances = _chances(state, context)
    point, copy, reached = chance * context.weights[arm], 0, 0.0
    for c in range(int(context.ratio[arm]) - 1):
        reached += chances[c, arm]
        copy += reached <= point
    return copy


@compiled(ASSIGN)
def _count(state: Floats, context: Context, arm: int, detail: int) -> None:
    if 0 <= detail < context.parameters[_COPIES]:
        for factor in range(context.factors):
            if context.parameters[_WEIGHTS + factor]:
                state[_row(context, factor) + detail, arm] += 1


class Minimization(FixedRatio):
    """Prefers the arm that best balances the patient's own factor levels."""

    kind: Literal["minimization"] = "minimization"
    factors: FactorNames | None = Field(
        None,
        title="Factors",
        description="By name, or site. Every factor under strata and the site, if left out.",
    )
    weights: list[Annotated[float, Field(ge=0.001, le=1000)]] | None = Field(
        None,
        max_length=MAX_FACTORS + 1,
        title="Weights",
        description="One for each of those factors, in order. Equal, if left out.",
    )
    probability: float = Field(
        0.8, ge=0.5, le=1, title="Probability", description="Of getting the preferred arm."
    )
    imbalance: Literal["variance", "range"] = Field(
        "variance", title="Imbalance", description="Among the arms' counts at a level."
    )

    label: ClassVar[str] = "Minimisation"
    versions: ClassVar[dict[int, Kernels]] = {1: Kernels(_weigh, _copy, _count)}

    @property
    def deterministic(self) -> bool:
        return self.probability == 1

    def balanced_factors(self, setting: Setting) -> list[str]:
        if self.factors is not None:
            return self.factors
        return [name for name in setting.factors if name != SITE or setting.sites]

    def start(self, setting: Setting) -> Floats:
        levels = sum(setting.factors[name] for name in self.balanced_factors(setting))
        return np.zeros((levels * max(self.lowest_terms(setting.arms)), setting.arms))

    def parameters(self, setting: Setting) -> Sequence[float]:
        names = self.balanced_factors(setting)
        weights = dict(zip(names, self.weights or [1] * len(names), strict=True))
        parameters = [0.0] * (_FIRST_ROWS + MAX_FACTORS + 1)
        copies = max(self.lowest_terms(setting.arms))
        parameters[:_WEIGHTS] = self.probability, self.imbalance == "range", copies
        first = 0
        for factor, (name, levels) in enumerate(setting.factors.items()):
            if name in weights:
                parameters[_WEIGHTS + factor] = weights[name]
                parameters[_FIRST_ROWS + factor] = first
                first += levels
        return parameters

    def options(self, setting: Setting) -> dict[str, object]:
        return super().options(setting) | {"factors": len(setting.factors)}

    def cost(self, setting: Setting) -> float:
        copies = sum(self.lowest_terms(setting.arms))
        return 5 + len(setting.factors) * copies * (copies / 4 if self.imbalance == "range" else 1)

    def faults(self, setting: Setting) -> Faults:
        yield from super().faults(setting)
        names = self.balanced_factors(setting)
        yield from factor_faults("factors", names, setting)
        if not names:
            yield "factors", "Minimisation needs a factor: give the design strata or sites."
        if self.weights is not None and len(self.weights) != len(names):
            yield "weights", f"Give one for each factor: {', '.join(names)}."
