"""Keeping the type I error of a trial whose size, or end, was chosen in the light of a look.

It holds if the chance of a false finding, given that look, stays as it was (Müller and Schäfer
2001). So the later boundaries are all raised by the least amount that sees to that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from app.interim.results import Look
from app.methods.boundaries.reading import Step, walk
from app.stats.boundaries.plan import Boundary, Plan, Used
from app.stats.boundaries.resizing import Line, conditional_error, raise_needed


class Guide(NamedTuple):
    """One comparison at the look whose results were seen."""

    place: int  # of that look in its line, from 0
    z: float
    allowed: float  # the conditional error under the boundaries that the look foresaw

    @classmethod
    def of(cls, look: Look, k: int, place: int) -> "Guide | None":
        z = look.comparisons[k - 1].z
        if z is None:
            return None
        foreseen = _foreseen(look, k)
        sides = look.design.monitoring.sides
        return cls(place, z, conditional_error(z, foreseen, sides) if foreseen else 0.0)

    def error(self, every: Sequence[Boundary]) -> float:
        """Return the conditional error of a line, from its first look to its last."""
        return conditional_error(self.z, self._since(every), every[0].sides)

    def raised(
        self, plan: Plan, so_far: Sequence[Boundary], ahead: Sequence[Boundary]
    ) -> list[Boundary]:
        if not ahead:
            return []
        lines, since = self._since([*so_far, *ahead]), len(so_far) - self.place - 1
        by = raise_needed(self.z, self.allowed, lines[:since], lines[since:], plan.sides)
        if not by:
            return list(ahead)
        steps = [Step(look.timing, None, Used(look.z + by, look.futility)) for look in ahead]
        return walk(plan, steps, so_far[-1])

    def _since(self, every: Sequence[Boundary]) -> list[Line]:
        then = every[self.place].timing.fraction
        return [Line(b.timing.fraction / then, b.z, b.held_lower) for b in every[self.place + 1 :]]


def _foreseen(look: Look, k: int) -> list[Line]:
    design, own = look.design, look.comparisons[k - 1].remaining_looks
    lines, growth = [], 1.0
    for ahead, later in enumerate(own or look.remaining_looks, 1):
        if design.is_stagewise:
            growth = (look.number + ahead) / look.number
        elif own:
            growth = max(later.outcomes / look.own_count(k), growth * (1 + 1e-6))
        else:
            growth = later.information_fraction / look.information_fraction
        binds = look.futility_binding and later.futility_z is not None
        z = math.inf if later.efficacy_z is None else later.efficacy_z
        lines.append(Line(growth, z, later.futility_z or 0.0) if binds else Line(growth, z))
    return lines
