"""One z against its boundaries. Live looks and the monitoring calculator both read it here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.stats.boundaries.inference import (
    Stagewise,
    conditional_power,
    predictive_power,
    stagewise,
)
from app.stats.boundaries.plan import Boundary, Plan, Timing, Used
from app.stats.stopping import INFERIOR, SUPERIOR, verdict_of

# The recursion cannot follow a limit that is further from the estimate, in standard errors.
_REACH = 30


class Step(NamedTuple):
    """A look that is to be given its boundaries."""

    timing: Timing
    planned_look: int | None  # the one that it stands for
    used: Used | None = None  # its boundaries, if they are already settled


def walk(plan: Plan, steps: Sequence[Step], before: Boundary | None = None) -> list[Boundary]:
    """Return the boundaries of these looks. One that was planned to spend nothing has none."""
    boundaries = []
    for timing, number, used in steps:
        spends = number is None or math.isfinite(plan.boundaries[number - 1].z)
        boundaries.append(before := plan.after(before, timing, used, spends))
    return boundaries


@dataclass(frozen=True)
class Reading:
    plan: Plan
    z: float
    so_far: Sequence[Boundary]  # ending with this look's
    later: Sequence[Boundary] = ()

    @property
    def boundary(self) -> Boundary:
        return self.so_far[-1]

    @property
    def verdict(self) -> int:
        return verdict_of(self.z, self.boundary.z, self.boundary.futility, self.plan.sides)

    def conditional_powers(self, drift: float) -> dict[str, float]:
        """Return the chance of a later crossing at this `drift`, the estimate and the null."""
        z, fraction = self.z, self.boundary.timing.fraction
        drifts = {"design": drift, "estimate": z / math.sqrt(fraction), "null": 0.0}
        return {name: conditional_power(z, fraction, self.later, d) for name, d in drifts.items()}

    def predictive_power(self) -> float:
        return predictive_power(self.z, self.boundary.timing.fraction, self.later)

    def stagewise(self) -> Stagewise | None:
        """Return the results of stopping here, with p allowing for the number of comparisons.

        There are none if z is too far from the earlier boundaries for them to be computed.
        """
        try:
            found = stagewise(self.so_far, self.z, self.plan.level)
        except ValueError:
            return None
        if max(abs(found.z_at_lower), abs(found.z_at_upper)) > _REACH:
            return None
        return found._replace(p_value=min(found.p_value * self.plan.comparisons, 1))

    def agrees(self, found: Stagewise, verdict: int) -> bool:
        """Return whether those results say what the verdict says. After futility they may not."""
        benefit, harm = verdict == SUPERIOR, verdict == INFERIOR
        return (
            (found.p_value <= self.plan.alpha) == (benefit or harm)
            and (found.z_at_lower <= self.z) == benefit
            and (self.plan.sides == 1 or (found.z_at_upper >= self.z) == harm)
        )
