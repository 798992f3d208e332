"""Single-arm designs."""

import math

from app.stats.single_arm.table import Gate, Table, after_stopping
from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare, compare_paths

family = Family("single-arm", "Single-arm trials")
_SO_FAR = "successes", "patients", "future_patients", "prior"
_CLINFUN_STEPS = 10_000  # it finds a limit by stepping upwards from 0 to 1


@family.check("Prediction", cases("single_arm", "prediction"), "request")
def _prediction(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("single-arm-prediction", **case["request"])
    return compare_paths(case["expected"], reply, abs=case["tolerance"])


@family.check(
    "The predictive distribution", cases("single_arm", "predictive_cdf"), *_SO_FAR, "at_most"
)
def _distribution(bench: Bench, case: Json) -> Figures:
    request = {name: case[name] for name in _SO_FAR}
    reply = bench.calculate("single-arm-prediction", null_rate=0.5, **request)
    below = sum(reply["distribution"][: case["at_most"] + 1])
    return compare("probability", case["probability"], below, abs=1e-7)


@family.check("Simon's two-stage designs", cases("single_arm", "simon"), "request")
def _simon(bench: Bench, case: Json) -> Figures:
    """The first case is also in Simon (1989): 3/13, 12/43 (20.58) and 4/18, 10/33 (22.25)."""
    reply = bench.calculate("single-arm-design", **case["request"], look_every=50)
    for candidate in reply["designs"][:2]:
        name, design = candidate["criterion"], candidate["design"]
        rule, null = design["monitoring"]["single_arm"], candidate["characteristics"]["null"]
        found = {
            "r1": rule["first_futility"],
            "n1": rule["first_look"],
            "r": rule["final_futility"],
            "n": design["max_patients"],
            "size": null["mean_patients"],
            "early": null["early_stopping"],
        }
        yield from compare(name, case[name], found, abs=1e-8)


@family.check(
    "Results after stopping",
    cases("single_arm", "after_stopping"),
    *("successes", "r1", "n1", "r", "n", "null_rate", "alpha"),
)
def _after_stopping(_: Bench, case: Json) -> Figures:
    looks = [Gate(case["n1"], case["r1"]), Gate(case["n"])]
    taken = Table(looks[: 1 + (case["successes"] > case["r1"])])
    found = after_stopping(taken, case["successes"], case["null_rate"], case["alpha"])
    yield from compare("p_value", case["p_value"], found.p_value, abs=1e-8)
    yield from compare("estimate", case["estimate"], found.estimate, abs=1e-8)
    lower = math.ceil(found.lower * _CLINFUN_STEPS) / _CLINFUN_STEPS
    yield from compare("lower (rounded up, as clinfun does)", case["lower"], lower)
