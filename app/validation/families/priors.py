"""Elicited priors, and the sample sizes that follow from a prior."""

from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare, compare_paths

family = Family("priors", "Priors")
_BELIEF, _AIM = ("mean", "interval", "probability"), ("prior", "length", "level")
_PLANNED = 40


@family.check("A prior from a belief, and its worth", cases("priors", "elicitation"), *_BELIEF)
def _elicited(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("prior", **{name: case[name] for name in _BELIEF}, planned=_PLANNED)
    worth = sum(case["prior"])
    yield from compare("prior", case["prior"], reply["prior"], abs=5e-5)
    yield from compare("worth", worth, reply["worth"], abs=1e-4)
    weight = worth / (worth + _PLANNED)
    yield from compare(f"weight beside {_PLANNED} patients", weight, reply["weight"], abs=1e-5)
    yield from compare("alternatives", [], reply["alternatives"])


@family.check("Patients for an interval of a given length", cases("priors", "sample_size"), *_AIM)
def _interval_size(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("interval-size", **{name: case[name] for name in _AIM})
    yield from compare("normal_formula", case["normal_formula"], reply["normal_formula"], abs=0.005)
    exact = {"average_length.patients": case["average_length_equal_tailed"]}
    yield from compare_paths(exact, reply)
