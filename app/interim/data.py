"""A cut as arrays, with its counts by arm."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from app.design import Design
from app.interim.cut import LATER, Cut
from app.interim.results import Look
from app.stats.compiled import Floats, Integers
from app.stats.inference.mixed import MixedFit
from app.stats.inference.sample import COLUMNS

# For each patient of a cut, whether they are among those meant.
Among = NDArray[np.bool_]


class ArmCounts(NamedTuple):
    """What the rest of a trial is forecast from, by arm."""

    patients: Floats
    counted: Floats
    pending: Floats

    @classmethod
    def at(cls, look: Look) -> Self:
        counts = [(arm.patients, arm.counted, arm.pending) for arm in look.arms]
        return cls(*np.array(counts, dtype=float).T.copy())


class Modeled(NamedTuple):
    """A model of all the data, whose estimate is tested in place of the patients' own values."""

    fit: MixedFit | None  # None if it cannot be fitted
    tested: Floats  # one row: the benefit and its standard error
    information: float
    measurements: int
    problem: str | None = None  # why it cannot be used for an interim look


@dataclass(frozen=True)
class Data:
    # By patient.
    arm: Integers
    profile: Integers
    value: Floats  # as recorded; NaN if there is none
    event: Floats  # 1 if the patient counts as information
    sample: Floats
    awaited: Integers  # the number, from 0, of each patient who is pending
    # By arm.
    patients: Floats
    outcomes: Floats
    counted: Floats  # as information: outcomes, or events
    pending: Floats
    model: Modeled | None = None

    @classmethod
    def of(cls, design: Design, cut: Cut, value: Floats, tested: Floats, counts: Among) -> Self:
        """Take each patient's value as recorded and as it is `tested`, and whether it `counts`."""
        arm, profile = np.array(cut.arm, dtype=np.int64), np.array(cut.profile, dtype=np.int64)
        status = np.array(cut.status, dtype=str)
        finished = counts if cut.event is None else np.array(cut.event, dtype=float) == 1
        awaited = np.flatnonzero(~finished & (status == "active"))
        sample = np.empty((arm.size, COLUMNS))
        strata = design.setting.strata_of(profile, design.analysis_factors)
        sample.T[:] = arm, strata, tested, counts

        def by_arm(among: Among | Integers) -> Floats:
            return np.bincount(arm[among], minlength=len(design.arms)).astype(float)

        return cls(
            arm,
            profile,
            value,
            counts.astype(float),
            sample,
            awaited,
            patients=by_arm(status != LATER),
            outcomes=by_arm(~np.isnan(value)),
            counted=by_arm(counts),
            pending=by_arm(awaited),
        )

    @property
    def count(self) -> int:
        """The outcomes, or the events."""
        return int(self.counted.sum())

    @property
    def information(self) -> float:
        """On the scale of the design's `max_count`. It is the count, unless a model gives it."""
        return self.model.information if self.model else self.count

    @property
    def amount(self) -> int:
        """How much data there is. Unlike a model's information, it cannot fall as data come in."""
        return self.model.measurements if self.model else self.count

    @property
    def is_pending(self) -> Among:
        return np.isin(np.arange(self.arm.size), self.awaited)

    @property
    def to_come(self) -> int:
        """The patients already enrolled who may yet add to the count."""
        return len(self.awaited) + self.arm.size - int(self.patients.sum())

    def attainable(self, design: Design, places: int) -> int:
        """Return the most information that can be reached, if so many more patients come."""
        more = self.to_come + places
        if self.model:  # nobody knows what those to come will add
            return design.max_count if more else 0
        return min(self.count + more, design.max_count)

    @property
    def missing(self) -> Floats:
        return self.patients - self.counted - self.pending

    @property
    def by_arm(self) -> ArmCounts:
        return ArmCounts(self.patients, self.counted, self.pending)

    def totals(self, values: Floats) -> Floats:
        """Return the sum of the known values on each arm."""
        known = ~np.isnan(values)
        return np.bincount(self.arm[known], values[known], self.patients.size).astype(float)
