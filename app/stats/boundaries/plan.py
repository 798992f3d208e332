"""A monitoring plan, solved: it gives the boundaries of whatever looks come to be taken.

Effects are drifts: z at information fraction t has mean drift × √t.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from scipy.special import ndtri, ndtri_exp

from app.errors import Invalid
from app.stats.boundaries.futility import FutilityRule, GivenBounds
from app.stats.boundaries.recursion import Stage
from app.stats.boundaries.shapes import Frame, Shape
from app.stats.boundaries.spending import Family, SpendingFunction
from app.stats.roots import find_root, find_root_near

# Past this z (a tail of 1e-197) a boundary is taken from the normal tail alone. That ignores
# earlier looks, so it errs on the strict side.
_FAR = 30.0


def is_binding(efficacy: Family, futility: FutilityRule | None) -> bool:
    lines = isinstance(efficacy, Shape) and efficacy.two_lines
    return lines or bool(futility and futility.binding)


class Timing(NamedTuple):
    fraction: float  # of the information
    spending_time: float
    final: bool = False


class Used(NamedTuple):
    """The boundaries of a look that has been taken."""

    z: float
    futility: float = -math.inf


@dataclass(frozen=True)
class Boundary:
    """A look stops for efficacy at or above `z`, and for futility at or below `futility`."""

    timing: Timing
    sides: int
    binding: bool
    z: float  # infinite if the look spends nothing
    futility: float  # minus infinity if there is none, as at a final look
    log_spent: float  # of one side's alpha, so far
    beta_spent: float  # so far, if futility spends it
    held: Stage  # after the earlier boundaries that bind
    stage: Stage  # after all of them

    @property
    def harm(self) -> float:
        return -self.z if self.sides == 2 else -math.inf

    @property
    def lower(self) -> float:
        """The trial goes on between this and `z`."""
        return max(self.harm, self.futility)

    @property
    def held_lower(self) -> float:
        """The same, if a futility boundary that does not bind is ignored."""
        return self.lower if self.binding else self.harm

    @property
    def alpha_spent(self) -> float:
        """So far, in both tails together."""
        return float(f"{self.sides * math.exp(self.log_spent):.14g}")


@dataclass(frozen=True)
class Plan:
    """For one comparison. `solve` fills in the fields after `planned`."""

    alpha: float  # of all sides and comparisons
    sides: int
    comparisons: int
    power: float
    efficacy: Family
    futility: FutilityRule | None
    planned: tuple[Timing, ...]
    scale: float = math.nan  # of a shape
    reserved: float = math.nan  # what a shape's planned interim looks leave for the final one
    drift: float = math.nan  # at which the planned looks have the power
    boundaries: tuple[Boundary, ...] = ()

    @property
    def level(self) -> float:
        """Of one side of one comparison (Bonferroni)."""
        return self.alpha / self.sides / self.comparisons

    @property
    def binding(self) -> bool:
        return is_binding(self.efficacy, self.futility)

    @property
    def fixed_drift(self) -> float:
        """Of the trial with one look that has the same level and power."""
        return float(ndtri(self.power) - ndtri(self.level))

    def solve(self) -> Self:
        """Raises `Invalid` if no boundaries fit."""
        spends_beta = isinstance(self.futility, SpendingFunction)
        plan = replace(self, futility=None) if spends_beta else self
        if isinstance(self.efficacy, Shape):
            plan = plan._scaled(self.efficacy)
        plan = replace(plan, boundaries=plan.walk(self.planned))
        plan._check()
        plan = plan._powered()
        if spends_beta:
            plan = replace(plan, futility=self.futility)._meeting()
            plan._check()
        return plan

    def walk(self, timings: Sequence[Timing], used: Sequence[Used] = ()) -> tuple[Boundary, ...]:
        """The boundaries at increasing fractions. The first looks keep those that they `used`."""
        boundaries: list[Boundary] = []
        for k, timing in enumerate(timings):
            before = boundaries[-1] if k else None
            boundaries.append(self.after(before, timing, used[k] if k < len(used) else None))
        return tuple(boundaries)

    def after(
        self, before: Boundary | None, timing: Timing, used: Used | None = None, spends: bool = True
    ) -> Boundary:
        """Return the next look's boundaries. Unless it `spends`, it can stop for futility alone."""
        given = used if used or spends else Used(math.inf)
        return self._with_futility(before, self._efficacy(before, timing, given), used)

    def alongside(self, before: Boundary | None, fraction: float, trial: Boundary) -> Boundary:
        """Return the next boundaries of one comparison, whose own information is `fraction`.

        It spends on the clock of the trial as a whole, whose boundaries at this look are `trial`.
        It shares the trial's futility boundary and, if there is one, the shape.
        """
        timing, z = trial.timing._replace(fraction=fraction), trial.z
        if timing.final or math.isfinite(z):
            least = _efficacy_z(*self._reached(before, fraction), self._log_allowed(trial.timing))
            z = max(least, z) if isinstance(self.efficacy, Shape) and not timing.final else least
        return self.after(before, timing, Used(z, trial.futility))

    def _reached(self, before: Boundary | None, fraction: float) -> tuple[Stage, float]:
        """Return a look's stage after the boundaries that bind, and the log of the alpha spent."""
        if before is None:
            return Stage.first(fraction), -math.inf
        return before.held.following(before.held_lower, before.z, fraction), before.log_spent

    def _log_allowed(self, timing: Timing) -> float:
        """Return the log of the most alpha that may have been spent after a look."""
        level = self.level
        if timing.final:
            return math.log(level)
        if isinstance(self.efficacy, SpendingFunction):
            return math.log(level) + self._log_share(self.efficacy, level, self.alpha, timing)
        if math.isnan(self.reserved):  # the shape is still being scaled
            return 0.0
        return math.log(level - self.reserved * (1 - timing.fraction))

    def _efficacy(self, before: Boundary | None, timing: Timing, used: Used | None) -> Boundary:
        held, log_before = self._reached(before, timing.fraction)
        log_spent, given = self._log_allowed(timing), used.z if used else None
        if isinstance(self.efficacy, Shape) and not (used or timing.final):
            given = self._shape(before, timing.fraction)[1]
        if given is not None:
            spent = math.exp(log_before) + held.probability(given, math.inf)
            # Added looks must not use up what a shape leaves for its final look.
            if used or spent <= math.exp(log_spent):
                log_spent = math.log(spent) if spent else log_before
            else:
                given = None
        z = _efficacy_z(held, log_before, log_spent) if given is None else given
        log_spent = max(log_spent, log_before)
        return Boundary(timing, self.sides, self.binding, z, -math.inf, log_spent, 0, held, held)

    def _with_futility(
        self, before: Boundary | None, this: Boundary, used: Used | None
    ) -> Boundary:
        rule, timing, stage = self.futility, this.timing, this.held
        if rule is None and not self.binding:
            return this
        if before and not self.binding:
            stage = before.stage.following(before.lower, before.z, timing.fraction)
        beta, spent = 1 - self.power, before.beta_spent if before else 0.0
        if timing.final:
            bound = -math.inf
        elif used:
            bound = used.futility
        elif isinstance(rule, SpendingFunction):
            new = beta * math.exp(self._log_share(rule, beta, beta, timing)) - spent
            bound = _futility_z(stage, new, self.drift, this.z)
        elif isinstance(rule, GivenBounds):
            bound = rule.at(timing.fraction, self._frame.planned)
        else:
            bound = self._shape(before, timing.fraction)[0]
        bound = min(bound, this.z) if bound > this.harm else -math.inf
        if isinstance(rule, SpendingFunction):
            edge = this.z if timing.final else max(bound, this.harm)
            spent += stage.probability(-math.inf, edge, self.drift)
        return replace(this, futility=bound, beta_spent=spent, stage=stage)

    def _log_share(self, rule: SpendingFunction, level: float, total: float, at: Timing) -> float:
        planned = [look.spending_time for look in self.planned]
        return min(rule.log_share(level, min(at.spending_time, 1), planned, total), 0)

    @property
    def _frame(self) -> Frame:
        return Frame(self.level, self.power, [look.fraction for look in self.planned])

    def _shape(self, before: Boundary | None, fraction: float) -> tuple[float, float]:
        assert isinstance(self.efficacy, Shape)
        increase = fraction - (before.timing.fraction if before else 0)
        return self.efficacy.bounds(self._frame, self.scale, fraction, increase)

    def _scaled(self, shape: Shape) -> Self:
        start = shape.scale(self._frame)
        if not shape.calibrated:
            return replace(self, scale=start)
        # The shape holds at the last look too, so that look is walked as an interim one.
        timings = [look._replace(final=False) for look in self.planned]
        bare = self if self.binding else replace(self, futility=None)
        fixed = -float(ndtri(self.level))

        def excess(log_scale: float) -> float:
            last = replace(bare, scale=math.exp(log_scale)).walk(timings)[-1]
            return fixed + float(ndtri_exp(min(max(last.log_spent, -700), -1e-9)))

        log_scale = find_root_near(excess, math.log(start), -fixed, 1e-9)
        return replace(self, scale=math.exp(log_scale))

    def _check(self) -> None:
        *interim, last = self.boundaries
        if interim and interim[-1].log_spent >= math.log(self.level) - 1e-9:
            raise Invalid.at(
                "efficacy", "The interim looks would use up all of alpha. Plan fewer, or raise it."
            )
        for number, look in enumerate(interim, 1):
            if look.futility >= look.z:
                field = "futility" if self.futility else "efficacy"
                raise Invalid.at(field, f"The boundaries meet at look {number}, before the last.")
        if min(look.z for look in self.boundaries) <= 0:
            raise Invalid.at(
                "futility", "It stops so many trials that the rest cannot spend alpha. Relax it."
            )
        if math.isinf(last.z):
            raise Invalid.at("efficacy", "No alpha is left for the final look.")

    def _powered(self) -> Self:
        looks, target = self.boundaries, float(ndtri(self.power))
        root = math.sqrt(looks[-1].timing.fraction)

        def shortfall(drift: float) -> float:
            if drift * root > _FAR:
                raise Invalid.at("futility", "It gives up so early that no size has this power.")
            power = sum(look.stage.probability(look.z, math.inf, drift) for look in looks)
            return _probit(power) - target

        drift = find_root_near(shortfall, self.fixed_drift / root, root, 1e-11)
        spent = math.exp(looks[-2].log_spent) if len(looks) > 1 else 0
        return replace(self, drift=drift, reserved=self.level - spent)

    def _meeting(self) -> Self:
        """The drift at which spending beta makes the two boundaries meet at the last look."""
        target, tried = float(ndtri(1 - self.power)), {}

        def excess(drift: float) -> float:
            plan, looks = replace(self, drift=drift), list[Boundary]()
            for alone in self.boundaries:
                before = looks[-1] if looks else None
                this = plan._efficacy(before, alone.timing, None) if self.binding else alone
                looks.append(plan._with_futility(before, this, None))
            tried[drift] = replace(plan, boundaries=tuple(looks))
            return _probit(looks[-1].beta_spent) - target

        slope = -0.5 * math.sqrt(self.planned[-1].fraction)
        return tried[find_root_near(excess, self.drift, slope, 1e-9)]


def _probit(probability: float) -> float:
    """Roots are found on this scale, where crossing probabilities are nearly straight."""
    return float(ndtri(min(max(probability, 1e-300), 1 - 1e-16)))


def _efficacy_z(stage: Stage, log_before: float, log_spent: float) -> float:
    if log_spent <= log_before + 1e-10:  # what is left is rounding
        return math.inf
    # Earlier looks can only take crossings away.
    highest = -float(ndtri_exp(log_spent + math.log(-math.expm1(log_before - log_spent))))
    if highest > _FAR or not stage.steps:
        return highest

    def excess(z: float) -> float:
        return _probit(stage.probability(z, math.inf)) + highest

    if excess(0) <= 0:
        return 0.0
    return find_root(excess, 0, highest + 0.1, 1e-11)


def _futility_z(stage: Stage, new: float, drift: float, efficacy: float) -> float:
    if new < 1e-100:
        return -math.inf
    mean, target = drift * math.sqrt(stage.information), _probit(new)
    highest = min(efficacy, mean + 10)

    def excess(z: float) -> float:
        return _probit(stage.probability(-math.inf, z, drift)) - target

    if excess(highest) <= 0:
        return highest
    return find_root(excess, mean + target - 0.1, highest, 1e-11)
