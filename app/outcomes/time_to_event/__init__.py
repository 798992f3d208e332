"""A time to an event."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from app.design import Design
from app.interim.cut import LATER, Cut
from app.interim.data import ArmCounts, Data
from app.interim.findings import Findings
from app.interim.kind import NullTruth, OutcomeKind, shares_to_come
from app.outcomes.common import STEEPER
from app.outcomes.time_to_event.evidence import describe_times
from app.stats.compiled import Floats
from app.stats.inference.survival import tied


class TimeToEvent(OutcomeKind):
    def as_of(self, design: Design, cut: Cut, day: date) -> Cut:
        """On that day, later events had not happened yet."""
        outcome, event, status = cut.outcome.copy(), list(cut.event or []), cut.status.copy()
        for i, followed in enumerate(cut.followed_until(design, day)):
            if followed < 0:
                outcome[i], event[i], status[i] = None, None, LATER
            elif (outcome[i] or 0) > followed * (1 + 1e-9):
                outcome[i], event[i], status[i] = followed, 0, "active"
        return replace(cut, outcome=outcome, event=event, status=status)

    def data(self, design: Design, cut: Cut) -> Data:
        times = tied(np.array(cut.outcome, dtype=float))
        return Data.of(design, cut, times, times, np.array(cut.event, dtype=float) == 1)

    def describe(self, found: Findings) -> dict[str, Any]:
        return describe_times(found)

    def corrections(self, design: Design) -> Iterator[str]:
        yield "times that differ only by rounding are tied"
        yield "intervals that allow for the looks treat ties as the Cox model does"
        if design.statistic.null:
            yield "a margin is tested so that its level holds under ties"

    def to_come(
        self, design: Design, counts: ArmCounts, is_open: Sequence[bool], totals: Sequence[float]
    ) -> Floats:
        """Events come alike from all who are at risk, whether enrolled yet or not."""
        places = max(design.max_patients - counts.patients.sum(), 1)
        at_risk = counts.pending + places * shares_to_come(design, counts, is_open)
        more = np.array(totals, dtype=float)[:, None] - counts.counted.sum()
        return np.asarray(more * at_risk / at_risk.sum())

    def null_truths(
        self, design: Design, null: float, sd: float, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        # From events that come well within the accrual to events that mostly follow it.
        for median in (0.25, 1.0, 4.0):
            medians = [median] + [median / design.outcome.effect(null)] * (len(design.arms) - 1)
            yield NullTruth({"medians": medians, "accrual_time": 1.0}, [STEEPER * trend])
