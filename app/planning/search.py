"""Calibrating a threshold and finding a sample size: bisection on simulated rejection rates.

Every step uses the same random numbers, so that noise moves the steps together.
"""

import math
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from app.design import Design
from app.methods import simulated
from app.planning.request import Calibration, SampleSize, scaled
from app.planning.results import Search, SearchStep

# Finer than the Monte Carlo error of an ordinary number of runs.
_CLOSE = 1.01
_LEAST_TAIL = 1e-6

Rates = Callable[[Design], list[float]]


def search(design: Design, goal: Calibration | SampleSize, rates: Rates) -> tuple[Design, Search]:
    """`rates` gives a design's rejection rate in each scenario on which the goal bears."""
    if isinstance(goal, Calibration):
        return _calibrate(design, goal, rates)
    return _find_size(design, goal, rates)


def _boundary_of(
    passes: Callable[[float], bool],
    start: float,
    safe_end: float,
    other_end: float,
    snap: Callable[[float], float],
) -> tuple[float, bool]:
    """The passing value nearest `other_end`, and whether any passes. Values are positive."""
    low, high = sorted((safe_end, other_end))
    factor = 2.0 if safe_end > other_end else 0.5
    good = bad = None
    value = snap(min(max(start, low), high))
    while True:
        good, bad = (value, bad) if passes(value) else (good, value)
        if good is None or bad is None:
            following = snap(
                min(max(value * factor if good is None else value / factor, low), high)
            )
        else:
            close = max(good, bad) / min(good, bad) <= _CLOSE
            following = good if close else snap(math.sqrt(good * bad))
        if following in {good, bad}:
            return (value, False) if good is None else (good, True)
        value = following


def _changed(design: Design, **parts: Any) -> Design:
    return Design.model_validate(design.model_dump() | parts)


def _calibrate(design: Design, goal: Calibration, rates: Rates) -> tuple[Design, Search]:
    monitoring = design.monitoring.model_dump()
    dial = simulated(design).dial(goal.type_i_error)
    steps: dict[float, SearchStep] = {}

    def at(tail: float) -> Design:
        return _changed(design, monitoring=monitoring | dial.monitoring_at(tail))

    def passes(tail: float) -> bool:
        try:
            tried = at(tail)
        except ValidationError:  # no boundaries fit, or the replays are too few
            return False
        steps[tail] = SearchStep(value=dial.value_at(tail), rejection_rate=max(rates(tried)))
        return steps[tail].rejection_rate <= goal.type_i_error

    def snap(tail: float) -> float:
        return tail if tail == dial.start and dial.exact_start else float(f"{tail:.3g}")

    tail, reached = _boundary_of(passes, dial.start, _LEAST_TAIL, dial.laxest, snap)
    tail = tail if reached else min(steps)
    value, tried = dial.value_at(tail), list(steps.values())
    return at(tail), Search(parameter=dial.parameter, value=value, reached=reached, steps=tried)


def _find_size(design: Design, goal: SampleSize, rates: Rates) -> tuple[Design, Search]:
    steps: list[SearchStep] = []

    def at(size: float) -> Design:
        return _changed(design, **scaled(design, int(size)))

    def passes(size: float) -> bool:
        try:
            sized = at(size)
        except ValidationError:  # too small for its looks or its burn-in, or too large to replay
            return False
        steps.append(SearchStep(value=size, rejection_rate=min(rates(sized))))
        return steps[-1].rejection_rate >= goal.power

    size, reached = _boundary_of(passes, design.max_patients, goal.up_to, 2, round)
    size = size if reached else max((step.value for step in steps), default=design.max_patients)
    found = Search(parameter="max_patients", value=size, reached=reached, steps=steps)
    return at(size), found
