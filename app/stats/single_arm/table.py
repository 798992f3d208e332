"""A table of stopping counts, and what follows from it exactly, patient by patient."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from app.stats.bayes.beta import Beta
from app.stats.compiled import FLOAT, FLOATS, MATRIX, VOID, Floats, compiled
from app.stats.roots import find_root

OUTCOMES, FUTILITY, EFFICACY = range(3)


class Gate(NamedTuple):
    """A look. It stops at or below `futility` successes, and at or above `efficacy`."""

    outcomes: int
    futility: float = -math.inf
    efficacy: float = math.inf


@compiled(VOID(MATRIX, FLOAT, FLOAT, FLOATS, MATRIX))
def walk(gates: Floats, rate: float, gain: float, mass: Floats, ends: Floats) -> None:
    """Fill `ends` with each look's chances of reaching it, of futility and of efficacy.

    After x successes in n, the next patient's chance is (rate + gain x) / (1 + gain n), so a
    `gain` of 0 is a known rate. `mass` is left with the chance of each count at the last look.
    """
    for x in range(mass.size):
        mass[x] = x == 0
    n = low = high = 0
    for k in range(len(gates)):
        while n < gates[k, OUTCOMES]:
            scale = 1 / (1 + gain * n)
            for x in range(high, low - 1, -1):
                rising = mass[x] * (rate + gain * x) * scale
                mass[x + 1] += rising
                mass[x] -= rising
            n, high = n + 1, high + 1
        ends[k, 0] = ends[k, 1] = ends[k, 2] = 0.0
        for x in range(low, high + 1):
            ends[k, OUTCOMES] += mass[x]
            if not gates[k, FUTILITY] < x < gates[k, EFFICACY]:
                ends[k, EFFICACY if x >= gates[k, EFFICACY] else FUTILITY] += mass[x]
                mass[x] *= k == len(gates) - 1
        while low < high and not mass[low]:
            low += 1


class Endings(NamedTuple):
    """By look. The last look's futility is 0: a trial that fails there is complete."""

    reaching: Floats
    futility: Floats
    efficacy: Floats
    last: Floats  # the chance of reaching the last look with each count
    mean_outcomes: float

    @property
    def success(self) -> float:
        return min(float(self.efficacy.sum()), 1.0)

    @property
    def early(self) -> float:
        return min(float((self.futility + self.efficacy)[:-1].sum()), 1.0)

    def tail(self) -> Floats:
        """By count, and one more: the chance of success if the last look asked for so many."""
        return np.asarray(np.append(self.last[::-1].cumsum()[::-1], 0) + self.efficacy[:-1].sum())


class Table(tuple[Gate, ...]):
    """Looks in order."""

    def after(self, outcomes: int, successes: int) -> Self:
        """What is left of it, counted from a trial that has got so far."""
        later = (gate for gate in self if gate.outcomes > outcomes)
        return type(self)(Gate(n - outcomes, r - successes, e - successes) for n, r, e in later)

    def endings(self, rate: float | Beta) -> Endings:
        """At a known rate, or averaged over a distribution."""
        mean, gain = (rate.mean, 1 / sum(rate)) if isinstance(rate, Beta) else (rate, 0)
        gates = np.array(self, dtype=float)
        mass, ends = np.empty(self[-1].outcomes + 1), np.empty((len(self), 3))
        walk(gates, mean, gain, mass, ends)
        size = ends[:, OUTCOMES] @ np.diff(gates[:, OUTCOMES], prepend=0)
        return Endings(ends[:, OUTCOMES], ends[:, FUTILITY], ends[:, EFFICACY], mass, float(size))


def least_count(before: Iterable[Gate], outcomes: int, null_rate: float, level: float) -> float:
    """The fewest successes at a final look that keep the chance of success within `level`."""
    tail = Table([*before, Gate(outcomes)]).endings(null_rate).tail()
    holding = np.flatnonzero(tail <= level * (1 + 1e-10))
    return int(holding[0]) if holding.size and holding[0] <= outcomes else math.inf


class Stopped(NamedTuple):
    p_value: float
    estimate: float
    lower: float
    upper: float


def after_stopping(looks: Table, successes: int, null_rate: float, level: float) -> Stopped:
    """For a trial that ends at the last of the `looks`. The interval leaves out `level` each side.

    Results are ordered stage-wise (Jennison and Turnbull 1983). The estimate is the unbiased one of
    least variance (Jung and Kim 2004): the chance, given all this, of a success at the start.
    """
    outcomes = looks[-1].outcomes

    def rate_where(count: int, chance: float) -> float:
        def excess(rate: float) -> float:
            return float(looks.endings(rate).tail()[count]) - chance

        return 0.0 if excess(0) >= 0 else 1.0 if excess(1) <= 0 else find_root(excess, 0, 1, 1e-12)

    rate = estimate = successes / outcomes
    # Corrected data can give a count that no trial which obeyed the earlier looks could have.
    if 0 < rate < 1 and looks.endings(rate).last[successes] > 0:
        stopped_at_once = looks[0].outcomes == 1 and looks[0].efficacy <= 1
        given_first = 0 if stopped_at_once else looks.after(1, 1).endings(rate).last[successes - 1]
        estimate = rate * given_first / looks.endings(rate).last[successes]
    p_value = min(float(looks.endings(null_rate).tail()[successes]), 1.0)
    limits = rate_where(successes, level), rate_where(successes + 1, 1 - level)
    return Stopped(p_value, float(estimate), *limits)
