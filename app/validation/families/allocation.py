"""The rules that assign patients, and the random numbers that they use."""

from app.design import Design
from app.stats.allocation.stream import STREAMS
from app.validation.bench import Bench, Json, simulate
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare

family = Family("allocation", "Allocation")
_INPUTS = "rule", "success_rates", "patients", "delay"


def _simulations() -> list[Json]:
    """A quick run has the first case of each rule, with delay and without."""
    listed, seen = [], set()
    for case in cases("allocation", "cases"):
        kind = str(case["rule"]), bool(case["delay"])
        listed.append(case | {"slow": kind in seen})
        seen.add(kind)
    return listed


@family.check("The random stream", cases("worked", "stream"), "seed", "sequence")
def _stream(_: Bench, case: Json) -> Figures:
    expected = (int(case["first_bytes"], 16) >> 11) / 2**53
    return compare("draw", expected, STREAMS[1](bytes.fromhex(case["seed"]), case["sequence"]))


@family.check("Simulated trials under adaptive rules", _simulations(), *_INPUTS)
@family.check("Simulated trials under fixed rules", cases("worked", "fixed_rules"), *_INPUTS)
def _simulated(_: Bench, case: Json) -> Figures:
    rates, tolerance = case["success_rates"], case["tolerance"]
    design = Design.model_validate(
        {
            "id": "allocation",
            "arms": [f"arm {k}" for k in range(len(rates))],
            "outcome": {"kind": "binary"},
            "allocation": case["rule"],
            "max_patients": case["patients"],
        }
    )
    # Enough runs for the Monte Carlo error to be a twelfth of the tolerance.
    spread = max((sd for sd in case["allocation_sd"] if sd is not None), default=0.1)
    runs = max(20_000, int((12 * spread / tolerance) ** 2))
    result = simulate(design, rates, runs, probe=True, delay=case["delay"])
    # Null is a figure that the source does not give.
    for name in "allocation_mean", "allocation_sd":
        for k, (published, ours) in enumerate(zip(case[name], getattr(result, name), strict=True)):
            if published is not None:
                yield from compare(f"{name}.{k}", published, ours, abs=tolerance)
    if case["success_share"] is not None:
        yield from compare("success_share", case["success_share"], result.success_share, tolerance)
