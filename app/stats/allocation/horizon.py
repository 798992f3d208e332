"""What the rules for a patient horizon share. They have one state, whatever the strata."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from app.limits import MAX_ARMS, MAX_PATIENTS, MAX_PROMPT_HORIZON
from app.stats.allocation.kernels import OUTCOMES, SUCCESSES, Context
from app.stats.allocation.rule import Faults, Rule, Setting
from app.stats.compiled import Floats, inlined
from app.stats.horizon.problem import TIE, Problem, mean_after

# Places among the parameters.
HORIZON, ON_A_TIE, MORE = range(3)

KnownRate = Annotated[
    float | None,
    Field(
        ge=0.001,
        le=0.999,
        title="The first arm's known success rate",
        description="If left out, it is learnt from its prior like the second's.",
    ),
]
Ties = Annotated[
    Literal["second", "coin"], Field(title="A tie goes to", description="When the arms are level.")
]


def chance_on_a_tie(ties: str) -> float:
    return 0.5 if ties == "coin" else 1.0


@inlined
def code_now(state: Floats, context: Context) -> int:
    """0 if the second arm's posterior mean is the higher, 1 on a tie, and else 2."""
    first = mean_after(context.priors, 0, state[OUTCOMES, 0], state[SUCCESSES, 0])
    second = mean_after(context.priors, 1, state[OUTCOMES, 1], state[SUCCESSES, 1])
    return (second < first - TIE) + (second <= first + TIE)


@inlined
def give_second(context: Context, chance: float) -> None:
    context.weights[0], context.weights[1] = 1 - chance, chance


class ForHorizon(Rule):
    horizon: int | None = Field(
        None,
        ge=1,
        le=MAX_PATIENTS,
        title="Horizon",
        description="All the patients who will get either arm. The trial's maximum, if left out.",
    )
    ties: Ties = "second"

    adaptive: ClassVar[bool] = True
    plans_ahead: ClassVar[bool] = True
    longest: ClassVar[int] = MAX_PROMPT_HORIZON

    @property
    def deterministic(self) -> bool:
        return True

    def problem(self, setting: Setting) -> Problem:
        first = getattr(self, "known_rate", None) or setting.priors[0]
        return Problem(self.horizon or setting.max_patients, first, setting.priors[-1])

    def parameters(self, setting: Setting) -> tuple[float, ...]:
        return self.problem(setting).horizon, chance_on_a_tie(self.ties)

    def options(self, setting: Setting) -> dict[str, object]:
        shapes = np.resize(self.problem(setting).shapes, (MAX_ARMS, 2))
        return super().options(setting) | {"priors": shapes}

    def cost(self, setting: Setting) -> float:
        return 2.0

    def faults(self, setting: Setting) -> Faults:
        yield from super().faults(setting)
        if setting.arms != 2:
            yield "kind", "A strategy for a horizon chooses between two arms."
        if self.problem(setting).horizon > self.longest:
            yield (
                "horizon",
                f"This rule is solved for at most {self.longest} patients. Give such a horizon, or "
                "choose the re-planned strategy, which takes any.",
            )
