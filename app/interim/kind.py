"""What the pipeline asks of a kind of outcome."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from app.design import Design
from app.interim.comparisons import Compared
from app.interim.cut import LATER, Cut
from app.interim.data import Among, ArmCounts, Data
from app.interim.findings import Findings
from app.interim.history import Running
from app.interim.results import Look
from app.stats.boundaries.inference import predictive_power
from app.stats.boundaries.plan import Boundary
from app.stats.compiled import Floats


class NullTruth(NamedTuple):
    """A scenario in which no arm works, and the trends in time to try it with."""

    fields: dict[str, Any]
    drifts: list[float]


class Later(NamedTuple):
    """One comparison's boundaries to come, as seen from a look."""

    fraction: float  # its information at that look
    boundaries: Sequence[Boundary]


def shares_to_come(design: Design, counts: ArmCounts, is_open: Sequence[bool]) -> Floats:
    """Return how new patients will be split: by the rule's ratio or, if it adapts, as so far."""
    ratio = np.array(design.planned_ratio)
    weights = np.array(is_open) * (counts.patients + 1 if design.allocation.adaptive else ratio)
    return np.asarray(weights / weights.sum(), dtype=float)


class OutcomeKind(ABC):
    # How many of a simulation's runs get the estimates that are slow.
    runs_with_estimates = 20_000

    # From a cut to the data that are tested.

    def as_of(self, design: Design, cut: Cut, day: date) -> Cut:
        """Return the cut as it stood on that day. An outcome counts if first entered by then."""
        last, outcome, status = day.isoformat(), cut.outcome.copy(), cut.status.copy()
        columns = zip(cut.entered or [], cut.told or [], cut.recorded or [], strict=True)
        for i, (entered, told, recorded) in enumerate(columns):
            if (entered or told) > last:
                outcome[i], status[i] = None, LATER
            elif recorded and recorded > last:
                outcome[i], status[i] = None, "active"
        return replace(cut, outcome=outcome, status=status)

    @abstractmethod
    def data(self, design: Design, cut: Cut) -> Data: ...

    def closed(self, cut: Cut) -> Cut:
        """Return the cut for a final look, after which nothing unfinished could be used."""
        return cut

    def modeled(self, design: Design, cut: Cut, data: Data) -> Data:
        """Return the data with the model that is tested in their place, if there is one."""
        return data

    def staged(self, design: Design, data: Data, kept: Sequence[Look]) -> Data:
        """Return the data grouped by the earlier looks, if its test goes by those."""
        return data

    def analyzed(self, design: Design, cut: Cut, data: Data) -> Among:
        """Return the patients who play a part in the analysis."""
        return np.asarray(~np.isnan(data.value))

    def why_no_z(self, compared: Sequence[Compared]) -> str:
        """Return why no arm can be tested, though the control and some arm have outcomes."""
        return "There is nothing to compare yet: no stratum has outcomes on two arms."

    # What a look reports.

    @abstractmethod
    def describe(self, found: Findings) -> dict[str, Any]:
        """Return the fields of the `Analysis` that are its own, with `arms` and `warnings`."""

    def corrections(self, design: Design) -> Iterator[str]:
        """Yield how its analysis differs from that of looks with `analysis_version` 1."""
        yield from ()

    # The rest of the trial.

    def to_come(
        self, design: Design, counts: ArmCounts, is_open: Sequence[bool], totals: Sequence[float]
    ) -> Floats:
        """Return what each arm will have gained by each of these totals. The pending come first."""
        more = np.array(totals, dtype=float)[:, None] - counts.counted.sum()
        awaited = more.clip(0, counts.pending.sum())
        from_pending = awaited * counts.pending / max(counts.pending.sum(), 1)
        return np.asarray(from_pending + (more - awaited) * shares_to_come(design, counts, is_open))

    def chances_of_crossing(
        self, design: Design, trial: Running, totals: Sequence[float], later: Mapping[int, Later]
    ) -> dict[int, float]:
        """Return each arm's predictive chance of crossing these boundaries, from the last look."""
        comparisons = trial.looks[-1].comparisons
        return {k: predictive_power(comparisons[k - 1].z or 0, *own) for k, own in later.items()}

    # Simulation.

    @abstractmethod
    def null_truths(
        self, design: Design, null: float, sd: float, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        """Yield truths in which each arm has the benefit `null`. An `sd` of 0 is not known."""

    def values_each(self, design: Design) -> int:
        """Return how many values are drawn for a simulated patient, if that is more than one."""
        return 0

    def bias_sign(self, design: Design) -> int:
        """Return what turns a benefit into the scale on which a simulation reports its bias."""
        return design.outcome.effect_sign

    def simulation_faults(self, design: Design) -> Iterator[tuple[str, str]]:
        yield from ()
