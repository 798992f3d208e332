"""What the cases are run on: the functions behind the API's routes, with JSON in and out."""

import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, get_type_hints

from pydantic import BaseModel

from app.accounts import users
from app.analyses import fitting, selection
from app.analyses.specification import Specification
from app.analyses.table_files import read_dataset
from app.calculators.binary_prediction import predict_binary
from app.calculators.boundaries import calculate_boundaries
from app.calculators.horizon.comparison import compare_strategies
from app.calculators.interval_size import size_for_interval
from app.calculators.monitoring import monitor
from app.calculators.prior import elicit_prior
from app.calculators.sample_size import calculate_sample_size
from app.calculators.several_proportions import compare_several
from app.calculators.single_arm_design import search_single_arm
from app.calculators.single_arm_prediction import predict_single_arm
from app.calculators.two_proportions import compare_proportions
from app.calculators.winner_analysis import analyze_winner
from app.calculators.winner_coverage import winner_coverage
from app.calculators.winner_planning import plan_winner
from app.design import Design
from app.exchange.patient_files import ImportOptions, import_file
from app.planning.chunks import Cell, Sums, result_of, run_chunk
from app.planning.results import Result
from app.stats.simulation.scenario import Scenario
from app.store.migrate import open_database
from app.trials import designs, looks
from app.trials.looks import NewLook
from app.trials.verification import verify_trial

Json = dict[str, Any]
# A file to import, if any, and then the request for a look.
Step = tuple[bytes | None, Json]
_Model = TypeVar("_Model", bound=BaseModel)

# By their addresses under /calculators.
CALCULATORS: dict[str, Callable[[Any], BaseModel]] = {
    "binary-prediction": predict_binary,
    "boundaries": calculate_boundaries,
    "horizon": compare_strategies,
    "interval-size": size_for_interval,
    "monitoring": monitor,
    "play-the-winner-analysis": analyze_winner,
    "play-the-winner-coverage": winner_coverage,
    "play-the-winner-planning": plan_winner,
    "prior": elicit_prior,
    "sample-size": calculate_sample_size,
    "several-proportions": compare_several,
    "single-arm-design": search_single_arm,
    "single-arm-prediction": predict_single_arm,
    "two-proportions": compare_proportions,
}


def _read(model: type[_Model], body: Json) -> _Model:
    return model.model_validate_json(json.dumps(body))


def _written(reply: BaseModel) -> Json:
    written: Json = json.loads(reply.model_dump_json(by_alias=True))
    return written


def simulate(
    design: Design, truths: list[float], runs: int, probe: bool = False, **scenario: Any
) -> Result:
    """The chunks of a simulation with seed 1, in this process."""
    scenario[design.outcome.truth] = truths
    cell = Cell(design, Scenario(**scenario), runs, 1, probe)
    sums = Sums()
    for first in range(0, runs, cell.chunk_runs):
        sums.add(run_chunk(cell, first))
    return result_of(cell, sums)


class _NoJournal:
    def recall(self, name: str) -> None:
        return None

    def keep(self, name: str, data: Callable[[], object]) -> None:
        return None

    def advance(self, progress: float) -> None:
        return None


class Bench:
    """It needs no server, and never opens the installation's database."""

    def calculate(self, name: str, **body: Any) -> Json:
        calculator = CALCULATORS[name]
        return _written(calculator(_read(get_type_hints(calculator)["request"], body)))

    def analyze(self, table: bytes, **specification: Any) -> Json:
        dataset, _ = read_dataset(table)
        sample = selection.select(dataset, _read(Specification, specification))
        with ThreadPoolExecutor(1) as executor:
            return _written(fitting.fit(sample, executor, _NoJournal()))

    def run_trial(self, fields: Json, steps: Iterable[Step]) -> Json:
        """Its `imports`, its `looks`, and the `problems` that verification then finds."""
        design = _read(Design, {"id": "validation"} | fields)
        found: Json = {"imports": [], "looks": []}
        with (
            TemporaryDirectory() as folder,
            closing(open_database(f"sqlite:///{Path(folder) / 'scratch.db'}")) as database,
        ):
            users.add_user(database, users.OPERATOR, "validation")
            actor = users.acting_as(database, "validation")
            designs.create_trial(database, actor, design)
            designs.activate(database, actor, design.id)
            for data, request in steps:
                if data:
                    report = import_file(database, actor, design.id, data, ImportOptions())
                    found["imports"].append(_written(report))
                look = looks.take_look(database, actor, design.id, _read(NewLook, request))
                found["looks"].append(_written(look))
            return found | {"problems": verify_trial(database, actor, design.id).problems}
