"""Which planned look a real one stands for, and which are still to come."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Timetable:
    planned: Sequence[float]  # the count at each planned look; the last is the final one
    leeway: float  # a look may miss its count by this share of the gap before it
    passed: int = 0  # the planned looks that earlier ones have stood for, or skipped

    def reached(self, count: float) -> int:
        """Return the latest planned interim look, from 1, that the count has reached; or 0."""
        reached, before = 0, 0.0
        for number, planned in enumerate(self.planned[:-1], 1):
            if count >= planned - (planned - before) * self.leeway - 1e-12:  # for fractions
                reached = number
            before = planned
        return reached

    def stands_for(self, count: float, final: bool = False) -> int | None:
        """Return the planned look that one at this count would be. None if it would be extra."""
        if final:
            return len(self.planned)
        reached = self.reached(count)
        return reached if reached > self.passed else None

    def after(self, count: float) -> Self:
        """Return the timetable as it stands once a look has been taken at this count."""
        return replace(self, passed=max(self.passed, self.reached(count)))

    def later(self, count: float, attainable: float) -> list[float]:
        """Return the counts of the looks after one at `count`. The last is all there can be."""
        if count >= attainable:
            return []
        interim = self.planned[self.after(count).passed : -1]
        return [*(planned for planned in interim if planned < attainable), attainable]
