"""Write this version's folder: `python -m tests.releases.make`."""

import gzip
import json
import random
import tempfile
from contextlib import closing
from pathlib import Path

from app import __version__
from app.main import create_app
from app.settings import Settings
from app.store.migrate import open_database
from tests.releases.offered import commands_and_settings
from tests.support.growing import SPARING, SPRT, TIMES, grouped
from tests.support.simulating import ALLOCATIONS, FOR_A_HORIZON, STRATA
from tests.support.unit import CONTINUOUS, DESIGN, PASSWORD, SINGLE_ARM, TIMED, Unit, ok

READ = "design", "patients", "looks", "looks/1/data", "decisions", "members", "conduct"
WHY = {"reason": "For the record"}
PATIENTS = 14


def designs():
    """Every rule, and every kind of outcome."""
    rules = {rule["kind"]: rule for rule in ALLOCATIONS + FOR_A_HORIZON}
    for kind, rule in rules.items():
        three = rule not in FOR_A_HORIZON
        arms = {"arms": ["a", "b", "c"], "strata": STRATA} if three else {}
        if kind == "permuted_blocks" or kind == "minimization":
            arms["sites"] = ["North"]
        yield kind, {"allocation": rule, "max_patients": 30, **arms}
    for rule in SPARING:
        yield rule["kind"], SPRT | {"allocation": rule}
    blocks = {"allocation": {"kind": "permuted_blocks"}}
    yield "rank_adaptive", grouped([PATIENTS, 10, 10])
    yield "external", {"allocation": {"kind": "external"}}
    yield "continuous", CONTINUOUS | blocks | {"covariates": [{"name": "age"}]}
    yield "timed", TIMED | blocks
    yield "single", SINGLE_ARM
    yield "blind", blocks | {"blinding": "double", "eligibility": ["Has consented"]}


def newcomer(design, number):
    return {
        "patient_id": f"{number:03}",
        "strata": {f["name"]: f["levels"][number % 2] for f in design.get("strata", ())},
        "covariates": {each["name"]: 40 + number for each in design.get("covariates", ())},
        "arm": design["arms"][number % 2] if design["allocation"]["kind"] == "external" else None,
        "eligibility": True,
    }


def outcome(design, chance):
    match design["outcome"]["kind"]:
        case "binary":
            return int(chance.random() < 0.5)
        case "continuous":
            return round(chance.gauss(), 3)
        case "time_to_event":
            return {"time": chance.randint(1, 90), "event": int(chance.random() < 0.8)}
    return [{"time": time, "value": round(chance.gauss(time), 3)} for time in TIMES]


def run(unit, design, chance):
    path, statistician = f"/trials/{design['id']}", unit.statistician
    ok(statistician.post("/trials", json=design), 201)
    ok(statistician.put(f"{path}/members/edc", json={"role": "edc"}))
    ok(statistician.post(f"{path}/activate"))
    for number in range(1, PATIENTS + 1):
        ok(unit.edc.post(f"{path}/patients", json=newcomer(design, number)), 201)
        value = {"value": outcome(design, chance)}
        ok(unit.edc.put(f"{path}/patients/{number:03}/outcome", json=value))
    ok(unit.edc.put(f"{path}/patients/002/outcome", json={"value": outcome(design, chance)} | WHY))
    ok(statistician.post(f"{path}/looks"), 201)


def close_the_blind_one(unit):
    path, statistician = "/trials/blind", unit.statistician
    kits = "kit,arm\n1,verum\n2,placebo\n3,placebo\n4,verum\n5,verum\n"
    ok(statistician.post(f"{path}/kits/imports", content=kits))
    ok(statistician.post(f"{path}/kits/withdrawals", json={"kits": ["5"]} | WHY), 204)
    ok(unit.edc.post(f"{path}/patients", json={"patient_id": "A name", "eligibility": True}), 201)
    ok(statistician.post(f"{path}/patients/A name/redaction", json={"patient_id": "X"} | WHY), 204)
    ok(unit.edc.put(f"{path}/patients/003/flag", json={"flag": "randomized_in_error"} | WHY))
    ok(unit.edc.put(f"{path}/patients/X/status", json={"status": "withdrawn"} | WHY))
    unit.give_password("clinician")
    ok(statistician.put(f"{path}/members/clinician", json={"role": "clinician"}))
    emergency = {"password": PASSWORD} | WHY
    ok(unit.api("clinician").post(f"{path}/patients/004/unblinding", json=emergency))
    browser = unit.browser("statistician")
    for act, fields in ("decisions", {"decision": "stop"}), ("lock", {"locked": "true"}):
        assert browser.sign(f"{path}/{act}", fields | WHY).status_code == 200


def main():
    folder = Path(__file__).parent / __version__
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "seqtrial.db"
        with closing(open_database(f"sqlite:///{file}")) as database:
            app = create_app(Settings(database_url=f"sqlite:///{file}"), database)
            unit, chance = Unit(app, database), random.Random(1)
            tokens = {
                name: unit.api(name).headers["authorization"] for name in ("statistician", "edc")
            }
            for name, fields in designs():
                run(unit, DESIGN | fields | {"id": name}, chance)
            close_the_blind_one(unit)
            paths = [f"/trials/{name}/{part}" for name, _ in designs() for part in READ]
            replies = {path: ok(unit.statistician.get(path)) for path in paths}
        folder.mkdir()
        stored = {"tokens": tokens, "replies": replies}  # the tokens open this database alone
        (folder / "seqtrial.db.gz").write_bytes(gzip.compress(file.read_bytes()))
        (folder / "replies.json.gz").write_bytes(gzip.compress(json.dumps(stored).encode()))
        for name, document in ("openapi", app.openapi()), ("commands", commands_and_settings()):
            (folder / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")


if __name__ == "__main__":
    main()
