"""The kinds of job. Each turns its stored request into a result, and resumes from its journal."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

from pydantic import BaseModel

from app.analyses import analyses
from app.analyses.fitting import fit
from app.analyses.sample import Sample
from app.calculators.horizon import jobs as horizon
from app.calculators.horizon.comparison import compare_strategies
from app.calculators.horizon.request import HorizonRequest
from app.models import read_stored
from app.planning import simulations
from app.planning.request import SimulationRequest
from app.planning.study import Journal, Study
from app.store.jobs import Lease
from app.worker.threads import run_on_threads


def _simulate(request: str, executor: Executor, workers: int, journal: Journal) -> BaseModel:
    return Study(read_stored(SimulationRequest, request), executor, workers, journal).run()


def _analyze(request: str, executor: Executor, _: int, journal: Journal) -> BaseModel:
    return fit(Sample.model_validate_json(request), executor, journal)


def _calculate(request: str, _executor: Executor, _: int, journal: Journal) -> BaseModel:
    asked = HorizonRequest.model_validate_json(request)
    return compare_strategies(asked, partial(run_on_threads, journal))


KINDS: dict[str, Callable[[str, Executor, int, Journal], BaseModel]] = {
    simulations.KIND: _simulate,
    analyses.KIND: _analyze,
    horizon.KIND: _calculate,
}


def carry_out(lease: Lease, executor: Executor, workers: int) -> None:
    result = KINDS[lease.job.kind](lease.job.request, executor, workers, lease)
    lease.finish(result.model_dump_json())
