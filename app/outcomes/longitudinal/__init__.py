"""Measurements at a schedule of visits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, get_args

import numpy as np

from app.design import Design
from app.interim.comparisons import Compared
from app.interim.cut import LATER, Cut
from app.interim.data import Among, Data
from app.interim.findings import Findings
from app.interim.kind import NullTruth, OutcomeKind
from app.interim.results import Look
from app.outcomes.common import STEEPER
from app.outcomes.longitudinal.evidence import describe_growth, growth_of
from app.outcomes.longitudinal.model import mixed_model
from app.stats.inference.sample import STRATUM
from app.stats.simulation.courses import Errors


class Longitudinal(OutcomeKind):
    runs_with_estimates = 4_000  # each estimate from ranks takes forty tests

    def as_of(self, design: Design, cut: Cut, day: date) -> Cut:
        """On that day, later visits had not happened yet."""
        growth, series = growth_of(design), list(cut.measurements or [])
        outcome, finished, status = cut.outcome.copy(), list(cut.event or []), cut.status.copy()
        for i, followed in enumerate(cut.followed_until(design, day)):
            by_then = [pair for pair in series[i] if pair[0] <= followed * (1 + 1e-9)]
            was_last = bool(by_then) and growth.visit_at(by_then[-1][0]) == len(growth.times) - 1
            if len(by_then) < len(series[i]):
                series[i], outcome[i], status[i] = by_then, growth.summary(by_then), "active"
                finished[i] = 0
            elif finished[i] and not was_last and followed < growth.times[-1]:
                finished[i] = 0  # the last visit was marked as missed, but had not come yet
            if followed < 0:
                status[i] = LATER
        return replace(cut, outcome=outcome, event=finished, status=status, measurements=series)

    def data(self, design: Design, cut: Cut) -> Data:
        """A series counts once no more of it is to come."""
        value, finished = np.array(cut.outcome, dtype=float), np.array(cut.event, dtype=float) == 1
        value[~finished & (np.array(cut.status, dtype=str) == "active")] = np.nan
        return Data.of(design, cut, value, value * design.outcome.sign, ~np.isnan(value))

    def closed(self, cut: Cut) -> Cut:
        pairs = zip(cut.event or [], cut.outcome, strict=True)
        return replace(cut, event=[int(finished or slope is not None) for finished, slope in pairs])

    def modeled(self, design: Design, cut: Cut, data: Data) -> Data:
        return (
            replace(data, model=mixed_model(design, cut, data)) if design.max_information else data
        )

    def staged(self, design: Design, data: Data, kept: Sequence[Look]) -> Data:
        """A patient stays in the group of the look that first ranked them, even if corrected."""
        if not design.is_stagewise:
            return data
        sample = data.sample.copy()
        sample[:, STRATUM] = len(kept)
        for stage, look in enumerate(kept):
            sample[np.array(look.group or [], int) - 1, STRATUM] = stage
        return replace(data, sample=sample)

    def analyzed(self, design: Design, cut: Cut, data: Data) -> Among:
        if design.max_information:  # a mixed model uses every measurement
            return np.array([bool(own) for own in cut.measurements or []], dtype=bool)
        return super().analyzed(design, cut, data)

    def why_no_z(self, compared: Sequence[Compared]) -> str:
        return "There is nothing to compare yet: no group has outcomes on two arms."

    def describe(self, found: Findings) -> dict[str, Any]:
        return describe_growth(found)

    def null_truths(
        self, design: Design, null: float, sd: float, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        slope = null / (design.gain or math.inf) + 0.0
        scale = 3 * abs(null) / (abs(design.gain) or 1) or 1.0
        slopes = [0.0] + [slope] * (len(design.arms) - 1)
        for errors in get_args(Errors):
            truth = {"name": f"{errors} errors", "slopes": slopes, "errors": errors, "scale": scale}
            yield NullTruth(truth, [STEEPER * trend * scale])

    def values_each(self, design: Design) -> int:
        return len(growth_of(design).times)

    def simulation_faults(self, design: Design) -> Iterator[tuple[str, str]]:
        if design.max_information:
            yield "outcome.analysis", "A mixed model is not simulated. Try ranks."
