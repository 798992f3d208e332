"""Write what else is kept of this version: `python -m tests.releases.make_more`.

That is its Python interface, seeded simulations, and trials that did not go to plan.
"""

import gzip
import json
import tempfile
from contextlib import closing
from pathlib import Path

from app import __version__
from app.design import Design
from app.main import create_app
from app.settings import Settings
from app.store.migrate import open_database
from tests.releases.interface import offered
from tests.releases.make import WHY, designs
from tests.support.simulating import simulate
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, TIMED, Unit, ok, table

RUNS = 200
HALVES = {"looks": [0.5, 1]}
_TRUTHS = {
    "binary": ([0.3, 0.55, 0.4], {"dropout": 0.05}),
    "continuous": ([0, 0.6, 0.3], {"sd": 1}),
    "time_to_event": ([10, 16, 12], {"accrual_time": 12}),
    "longitudinal": ([0, 0.6, 0.3], {}),
}
_MONITORED = {
    "futility": {"monitoring": {"looks": [0.3, 0.6, 1], "futility": {"kind": "pocock_spending"}}},
    "two_sided": CONTINUOUS | {"monitoring": HALVES | {"sides": 2, "efficacy": {"kind": "pocock"}}},
    "margin": TIMED | {"monitoring": HALVES | {"margin": 1.3}},
    "three_arms": {"arms": ["a", "b", "c"], "monitoring": HALVES},
    "best": {"arms": ["a", "b", "c"], "monitoring": HALVES | {"posterior": {"compare": "best"}}},
    "replays": {"monitoring": HALVES | {"test": "rerandomization", "replays": 99}},
}


def simulated():
    """Return a seeded simulation of each kept design, and of each way of monitoring."""
    found = {}
    for name, fields in [*designs(), *_MONITORED.items()]:
        design = Design(**DESIGN | fields)
        if not design.allocation.external:
            truths, scenario = _TRUTHS[design.outcome.kind]
            scenario = {} if name == "single" else scenario
            result = simulate(design, truths[: len(design.arms)], RUNS, **scenario)
            found[name] = result.model_dump(mode="json", exclude={"monte_carlo_error"})
    return found


def run_eventful_trials(unit):
    """Return their names. Each is left where this version could take it no further."""
    client = unit.statistician

    def start(name, **fields):
        design = DESIGN | {"id": name, "allocation": EXTERNAL, "monitoring": HALVES} | fields
        ok(client.post("/trials", json=design), 201)
        ok(client.put(f"/trials/{name}/members/edc", json={"role": "edc"}))
        if name == "checked":
            ok(client.post(f"/trials/{name}/check", json={"runs": 100}), 202)
            unit.run_jobs()
        ok(client.post(f"/trials/{name}/activate"))
        return name

    def add(name, counts):
        enrolled = ok(client.get(f"/trials/{name}"))["enrolled"]
        ok(client.post(f"/trials/{name}/imports", content=table(counts, enrolled)))

    def act(name, path, **body):
        ok(client.post(f"/trials/{name}/{path}", json=body), 201)

    start("checked")

    name = start("final_early", max_patients=200)
    add(name, {"placebo": (10, 30), "verum": (14, 30)})
    act(name, "looks", final=True)
    add(name, {"placebo": (1, 2)})

    name = start("overrun", max_patients=600)
    add(name, {"placebo": (45, 150), "verum": (71, 150)})
    late = [(f"L{i}", ("placebo", "verum")[i // 40], int(i < 20 or i >= 70)) for i in range(80)]
    rows = "patient_id,arm,outcome\n" + "".join(f"{who},{arm},\n" for who, arm, _ in late)
    ok(client.post(f"/trials/{name}/imports", content=rows))
    act(name, "looks")
    act(name, "decisions", decision="stop", **WHY)
    rows = "patient_id,arm,outcome\n" + "".join("{},{},{}\n".format(*row) for row in late)
    ok(client.post(f"/trials/{name}/imports", content=rows))
    act(name, "looks", final=True)

    monitoring = {"looks": [1 / 3, 1], "alpha": 0.05, "sides": 2}
    name = start("dropped", arms=["c", "a", "b"], max_patients=900, monitoring=monitoring)
    add(name, {"c": (30, 100), "a": (35, 100), "b": (30, 100)})
    act(name, "looks")
    act(name, "decisions", decision="continue", drop_arms=["b"], **WHY)
    add(name, {"c": (150, 300), "a": (160, 300)})

    name = start("resized", max_patients=200)
    add(name, {"placebo": (22, 50), "verum": (26, 50)})
    act(name, "looks")
    act(name, "amendments", max_patients=600, **WHY)
    return "checked", "final_early", "overrun", "dropped", "resized"


def main():
    folder = Path(__file__).parent / "more" / __version__
    with tempfile.TemporaryDirectory() as scratch:
        url = f"sqlite:///{scratch}/seqtrial.db"
        with closing(open_database(url)) as database:
            unit = Unit(create_app(Settings(database_url=url), database), database)
            tokens = {n: unit.api(n).headers["authorization"] for n in ("statistician", "edc")}
            names = run_eventful_trials(unit)
            paths = [f"/trials/{name}/{part}" for name in names for part in ("looks", "check")]
            replies = {path: ok(unit.statistician.get(path)) for path in paths}
        files = {"seqtrial.db": (Path(scratch) / "seqtrial.db").read_bytes()}
    documents = {
        "replies": {"tokens": tokens, "replies": replies},  # the tokens open this database alone
        "python": offered(),
        "simulations": simulated(),
    }
    files |= {f"{name}.json": json.dumps(each).encode() for name, each in documents.items()}
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))


if __name__ == "__main__":
    main()
