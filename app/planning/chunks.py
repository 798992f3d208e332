"""A simulation's unit of work, whose result depends on nothing but itself."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np

from app import __version__
from app.design import Design
from app.methods import simulated
from app.models import bounded, read_stored
from app.outcomes import kind_of
from app.planning.request import is_null, work_of_a_run
from app.planning.results import ExampleTrial, Measures, Result
from app.planning.simulator import Simulator
from app.stats.compiled import Floats
from app.stats.simulation.measures import Tally, Yardstick, measure, merged, summarize
from app.stats.simulation.records import COHORT_PATIENTS, Runs
from app.stats.simulation.scenario import Scenario
from app.stats.stopping import COMPLETE, RECOMMENDATIONS

# About a quarter of a second: short enough to cancel, and long enough to be worth sending.
_CHUNK_WORK = 6_000_000
_EXAMPLES, _EXAMPLE_POINTS = 4, 40


@dataclass(frozen=True)
class Cell:
    """One design in one scenario. A `probe` is a step of a search, with luck of its own."""

    design: Design
    scenario: Scenario
    runs: int
    seed: int
    probe: bool = False

    @property
    def cohort_runs(self) -> int:
        """Set by the trial's size, so that designs of one size meet the same patients."""
        width = max(kind_of(self.design).values_each(self.design) // 4, 1)
        most = max(1, min(COHORT_PATIENTS // (self.design.max_patients * width), 2000))
        if not simulated(self.design).is_slow:
            return most
        return max(1, min(most, int(_CHUNK_WORK * 4 / work_of_a_run(self.design))))

    @property
    def examples(self) -> int:
        """Fewer where each is large, since they are stored with every result."""
        numbers = len(self.design.arms) * (len(self.design.planned_outcomes) + _EXAMPLE_POINTS)
        return 0 if self.probe else max(1, min(_EXAMPLES, 2000 // numbers))

    @property
    def chunk_runs(self) -> int:
        cohorts = _CHUNK_WORK / (work_of_a_run(self.design) * self.cohort_runs)
        return self.cohort_runs * max(1, int(cohorts))


@dataclass
class Sums:
    """Of a cell's first `runs` runs, or of one chunk's."""

    runs: int = 0
    tally: Tally = field(default_factory=dict)
    examples: list[dict[str, Any]] = field(default_factory=list)

    def add(self, later: Self) -> None:
        self.runs, self.tally = self.runs + later.runs, merged(self.tally, later.tally)
        self.examples += later.examples

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"tally": {name: sums.tolist() for name, sums in self.tally.items()}}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        tally = {name: np.array(sums) for name, sums in saved["tally"].items()}
        return cls(saved["runs"], tally, saved["examples"])


@lru_cache(maxsize=4)
def _simulator(design_text: str) -> Simulator:
    return Simulator(read_stored(Design, design_text))


def run_chunk(cell: Cell, first_run: int, version: str = __version__) -> Sums:
    if version != __version__:
        raise RuntimeError(f"A Dask worker has seqtrial {__version__}, and not {version}.")
    simulator, sums = _simulator(cell.design.model_dump_json()), Sums()
    design, scenario, kind = simulator.design, cell.scenario, kind_of(cell.design)
    yardstick = Yardstick(
        design.criteria,
        scenario.benefits(design.gain),
        kind.bias_sign(design),
        design.monitoring.rejects_both_ways,
        design.monitoring.alpha,
    )
    for start in range(first_run, min(first_run + cell.chunk_runs, cell.runs), cell.cohort_runs):
        count = min(cell.cohort_runs, cell.runs - start)
        key = [*divmod(cell.seed, 2**32), cell.probe, start]
        cohort = simulator.cohort(scenario, count, key)
        runs, last_looks = simulator.run(cohort, key)
        covered = 0 if cell.probe else kind.runs_with_estimates - start
        tally = measure(runs, cohort, last_looks, yardstick, covered)
        shown = range(min(count, cell.examples - start))
        examples = [_example(runs, run, bool(scenario.success_rates)) for run in shown]
        sums.add(Sums(count, tally, [example.model_dump() for example in examples]))
    return sums


def _nullable(values: Floats) -> list[float | None]:
    return list(map(bounded, values.tolist()))


def _example(runs: Runs, run: int, binary: bool) -> ExampleTrial:
    enrolled, arms = runs.enrolled[run], np.arange(runs.patients.shape[1])
    so_far = (runs.arms[run, :enrolled, None] == arms).cumsum(axis=0)
    shown = np.unique(np.linspace(0, enrolled - 1, _EXAMPLE_POINTS + 1)[1:].astype(int))
    taken = ~np.isnan(runs.look_evidence[run]).all(axis=1)
    return ExampleTrial(
        allocation=so_far[shown].tolist(),
        look_outcomes=runs.look_outcomes[run, taken].sum(axis=1).tolist(),
        evidence=[_nullable(row) for row in runs.look_evidence[run, taken]],
        successes=runs.successes[run].tolist() if binary else None,
        recommendation=RECOMMENDATIONS[runs.recommendations[run] or COMPLETE],
    )


def result_of(cell: Cell, sums: Sums) -> Result:
    scenario, shaped = cell.scenario, []
    for figures in summarize(sums.tally):
        fields: dict[str, Any] = {}
        for name, declared in Measures.model_fields.items():
            # A job that an earlier release began has no sums for the later measures.
            values = _nullable(figures[name]) if name in figures else [None]
            fields[name] = values if declared.annotation == list[float | None] else values[0]
        shaped.append(
            fields if scenario.delay or scenario.medians else fields | {"mean_duration": None}
        )
    return Result(
        **shaped[0],
        monte_carlo_error=Measures(**shaped[1]),
        scenario=scenario,
        rejection_is="type_i_error" if is_null(cell.design, scenario) else "power",
        limiting_allocation=cell.design.allocation.limiting_allocation(scenario.truths),
        examples=sums.examples,
    )
