"""Strategies for a patient horizon."""

from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare, compare_paths, compare_stated

family = Family("horizon", "Strategies for a patient horizon")
_UNIFORM = [{"prior": [1, 1]}] * 2


@family.check("Shares of successes", cases("horizon", "strategies"), "request")
def _strategies(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("horizon", **case["request"])
    yield from compare_paths(case["expected"], reply, abs=case["tolerance"])
    yield from compare("fixed_sizes", case["fixed_sizes"], reply["fixed_sizes"])


@family.check(
    "Replanning and discounting",
    cases("horizon", "replanned") + cases("horizon", "discounted"),
    *("horizon", "known_rate", "prior", "replan_every", "discount"),
)
def _short_sighted(bench: Bench, case: Json) -> Figures:
    name, option = (
        ("discounted", "discount") if "discount" in case else ("replanned", "replan_every")
    )
    arms = [{"known_rate": case["known_rate"]}, {"prior": case["prior"]}]
    reply = bench.calculate("horizon", horizon=case["horizon"], arms=arms, **{option: case[option]})
    return compare(name, case["success_share"], reply[name], abs=1e-8)


@family.check("Two uniform priors", cases("horizon", "uniform_priors"), "horizon")
def _uniform(bench: Bench, case: Json) -> Figures:
    share = bench.calculate("horizon", horizon=case["horizon"], arms=_UNIFORM)["optimal"]
    expected = case["expected_successes"]
    return compare("expected_successes", expected, share * case["horizon"], abs=1e-11)


@family.check("The optimal strategy at true rates", cases("worked", "horizon"), "request")
def _at_true_rates(bench: Bench, case: Json) -> Figures:
    strategies = bench.calculate("horizon", **case["request"])["strategies"]
    [optimal] = (each for each in strategies if each["strategy"] == "optimal")
    return compare_stated(case, optimal["at_true_rates"])
