"""Each arm against the control: the patients who count, and the evidence that they give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from app.design import Design
from app.interim.cut import Cut
from app.interim.data import Among, Data
from app.interim.history import Closing, History
from app.interim.results import Limits
from app.models import bounded
from app.stats.bayes.contrasts import LEVEL
from app.stats.compiled import Floats
from app.stats.inference.statistic import Contrast


@dataclass(frozen=True)
class Compared:
    design: Design
    k: int  # the arm
    is_open: bool
    sample: Floats  # of the patients who count
    counts: tuple[int, int]  # on the control and on the arm
    pending: int
    contrast: Contrast

    @property
    def name(self) -> str:
        return self.design.arms[self.k]

    @property
    def count(self) -> int:
        return sum(self.counts)

    @property
    def has_z(self) -> bool:
        return not math.isnan(self.contrast.z)

    def evidence(self) -> dict[str, Any]:
        """Return the fields of its `Comparison` that ignore the looks."""
        fields: dict[str, Any] = {"arm": self.name, "outcomes": self.counts, "z": None}
        if not self.has_z:
            return fields
        z, sides = self.contrast.z, self.design.monitoring.sides
        return fields | {
            "z": z,
            "nominal_p": sides * float(ndtr(-abs(z) if sides == 2 else -z)),
            "effect": self._effect(self.contrast.benefit),
            "interval": self._limits(*self.contrast.interval(LEVEL)),
        }

    def effect_at(self, z: float) -> float | None:
        """Return the effect whose own test gives this z on the data."""
        return self._effect(self.contrast.benefit_at(z))

    def limits_at(self, z_at_least: float, z_at_most: float) -> Limits:
        """Return the interval between two such effects. A higher z belongs to a lesser benefit."""
        return self._limits(*map(self.contrast.benefit_at, (z_at_least, z_at_most)))

    def _effect(self, benefit: float) -> float | None:
        return bounded(self.design.outcome.effect(benefit) + 0.0)

    def _limits(self, least: float, most: float) -> Limits:
        ends = self._effect(least), self._effect(most)
        return ends if self.design.outcome.effect_sign > 0 else (ends[1], ends[0])


def compare(design: Design, cut: Cut, data: Data, history: History) -> list[Compared]:
    found, known = [], ~np.isnan(data.value)
    for k in range(1, len(design.arms)):
        controls, own, sample = data.arm == 0, data.arm == k, data.sample
        if k in history.closings:
            controls &= _enrolled_before(design, cut, history.closings[k])
        if 0 in history.closings:  # with no control, the first arm can be dropped too
            own &= _enrolled_before(design, cut, history.closings[0])
        if history.closings.keys() & {0, k}:
            sample = sample[controls | own]
        contrast = Contrast(design.statistic, data.model.tested if data.model else sample, k)
        if not (data.model or (known[controls].any() and known[own].any())):
            contrast.z = math.nan  # a log-rank z would be 0, and could then be found futile
        found.append(
            Compared(
                design,
                k,
                is_open=k not in history.closings,
                sample=sample,
                counts=(int(data.event[controls].sum()), int(data.event[own].sum())),
                pending=int((controls | own)[data.awaited].sum()),
                contrast=contrast,
            )
        )
    return found


def _enrolled_before(design: Design, cut: Cut, closing: Closing) -> Among:
    """A patient who was randomised elsewhere may have been entered only after the arm closed."""
    before = np.arange(len(cut.arm)) < closing.enrolled
    if design.allocation.external and cut.entered:
        before |= np.array(cut.entered, dtype="datetime64[D]") < np.datetime64(closing.day)
    return before


def concurrency_warnings(design: Design, cut: Cut, history: History) -> Iterator[str]:
    if not (design.allocation.external and design.monitoring.has_control):
        return
    days = cut.entered or [None] * len(cut.arm)
    for k, closing in history.closings.items():
        since = zip(cut.arm[closing.enrolled :], days[closing.enrolled :], strict=True)
        if undated := sum(arm == 0 and day is None for arm, day in since):
            yield (
                f"Controls who were entered after {design.arms[k]} was dropped, with no day of "
                "enrolment, are taken to have come later and are not compared with it: "
                f"{undated:,}."
            )
