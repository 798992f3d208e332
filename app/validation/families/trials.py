"""Published trials, each activated, imported, looked at and verified as a live one is."""

from app.resources import EXAMPLES
from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare, compare_stated

family = Family("trials", "Published trials")


@family.check(
    "From the file of patients to the look",
    cases("worked", "trials"),
    *("name", "design", "looks"),
)
def _trial(bench: Bench, case: Json) -> Figures:
    data = (EXAMPLES / f"{case['example']}.csv").read_bytes()
    steps = [(None if i else data, look) for i, look in enumerate(case["looks"])]
    found = bench.run_trial(case["design"] | {"allocation": {"kind": "external"}}, steps)
    yield from compare_stated(case, found)
    yield from compare("problems", [], found["problems"])
