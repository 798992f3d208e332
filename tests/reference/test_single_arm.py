"""Single-arm designs, against Lee and Liu, SciPy and the simulator."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from app.calculators.single_arm_characteristics import characteristics
from app.design import Design
from app.stats.single_arm.table import Gate, Table, after_stopping
from tests.support.calculating import ask, calculate, on_sqlite
from tests.support.simulating import agrees, simulate
from tests.support.unit import DESIGN, SIMON, SINGLE_ARM, ok, refused

RATES = {"null_rate": 0.2, "target_rate": 0.4}


def designed(size, rule, threshold=0.9, **fields):
    monitoring = {"single_arm": RATES | rule, "posterior_threshold": threshold, "alpha": 0.1}
    return Design(**DESIGN | SINGLE_ARM | {"max_patients": size, "monitoring": monitoring} | fields)


@pytest.mark.parametrize("future", [0, 17, 10_000])
@on_sqlite
def test_conditional_power_and_the_index_match_scipy(unit, future):
    request = {"successes": 16, "patients": 23, "future_patients": future, "null_rate": 0.6}
    request |= {"alpha": 0.3, "target_rate": 0.61}
    found = calculate(unit, "single-arm-prediction", **request, exponent=3)
    further = np.arange(future + 1)
    p = stats.binom.sf(15 + further, 23 + future, 0.6)
    for name, rate in ("conditional_power", 16 / 23), ("conditional_power_at_target", 0.61):
        assert found[name] == pytest.approx(stats.binom.pmf(further, future, rate) @ (p <= 0.3))
    chances = stats.betabinom.pmf(further, future, 16.5, 7.5)
    assert found["satisfaction_pooled"] == pytest.approx(chances @ ((p <= 0.3) * (1 - p) ** 3))
    plain = calculate(unit, "single-arm-prediction", **request, exponent=0)
    assert plain["satisfaction_pooled"] == plain["predictive_power"]


def _by_paths(table, rate):
    """Every sequence of outcomes, with where it ends."""
    for path in itertools.product((0, 1), repeat=table[-1].outcomes):
        for k, gate in enumerate(table):
            x = sum(path[: gate.outcomes])
            if not gate.futility < x < gate.efficacy or k == len(table) - 1:
                yield rate ** sum(path) * (1 - rate) ** (len(path) - sum(path)), k, x
                break


def test_after_any_stop_the_estimate_is_unbiased_and_the_interval_covers():
    table = Table([Gate(1), Gate(3, 0, 3), Gate(5, 1, 4), Gate(8, efficacy=4)])
    ends = {(k, x) for _, k, x in _by_paths(table, 0.5)}
    found = {(k, x): after_stopping(Table(table[: k + 1]), x, 0.2, 0.1) for k, x in ends}
    for rate in (0.05, 0.3, 0.62, 0.9):
        paths = [(chance, found[k, x]) for chance, k, x in _by_paths(table, rate)]
        assert sum(chance * end.estimate for chance, end in paths) == pytest.approx(rate)
        assert sum(chance for chance, end in paths if end.lower > rate) <= 0.1
        assert sum(chance for chance, end in paths if end.upper < rate) <= 0.1


@given(
    kind=st.sampled_from(["predictive_probability", "posterior"]),
    prior=st.lists(st.floats(0.2, 2), min_size=2, max_size=2),
    futility=st.floats(0.011, 0.3),
    efficacy=st.none() | st.floats(0.81, 0.99),
    first=st.integers(2, 6),
    every=st.integers(1, 3),
)
def test_tables_follow_the_definitions_and_characteristics_follow_from_every_path(
    kind, prior, futility, efficacy, first, every
):
    rule = {"kind": kind, "futility": futility, "efficacy": efficacy}
    design = designed(9, rule | {"first_look": first, "look_every": every}, 0.987, prior=prior)
    (a, b), table = prior, design.stopping_table

    def evidence(x, n):
        if kind == "posterior":
            return stats.beta.sf(0.2, a + x, b + n - x)
        y = np.arange(10 - n)
        convinced = stats.beta.sf(0.2, a + x + y, b + 9 - x - y) > 0.987
        return stats.betabinom.pmf(y, 9 - n, a + x, b + n - x) @ convinced

    for n, low, high in table[:-1]:
        for x in range(n + 1):
            chance = evidence(x, n)
            assert (x <= low, x >= high) == (chance < futility - 1e-10, chance > (efficacy or 2))
    exact, paths = characteristics(design).target, list(_by_paths(table, 0.4))
    rejection = sum(chance for chance, k, x in paths if x >= table[k].efficacy)
    assert exact.rejection_rate == pytest.approx(rejection)
    assert exact.mean_patients == pytest.approx(sum(p * table[k].outcomes for p, k, _ in paths))


@on_sqlite
def test_lee_and_lius_design_has_its_published_characteristics(unit):
    """Lee and Liu (2008), rates 0.2 and 0.4 with both errors at 0.1. The figures are recalled,
    and not read from a copy, so the test above is the independent check."""
    rule = {"kind": "predictive_probability", "futility": 0.001, "look_every": 1}
    design = designed(36, rule, prior=[0.2, 0.8]).model_dump()
    found = calculate(unit, "single-arm-characteristics", design=design, success_rates=[0, 1])
    first = {look["futility_successes"]: look["outcomes"] for look in found["looks"][-2::-1]}
    assert [first[count] for count in range(10)] == [10, 17, 21, 24, 27, 29, 31, 33, 34, 35]
    assert (round(found["type_i_error"], 3), round(1 - found["power"], 3)) == (0.088, 0.094)
    assert round(found["null"]["mean_patients"], 2) == 27.67
    assert [point["rejection_rate"] for point in found["curve"]] == [0, 1]


@pytest.mark.parametrize("early", [False, True])
@on_sqlite
def test_a_search_meets_the_error_rates_and_no_design_on_a_grid_beats_it(unit, early):
    request = {"null_rate": 0.2, "target_rate": 0.5, "alpha": 0.1, "power": 0.85, "up_to": 20}
    looks = {"first_look": 5, "look_every": 3}
    found = calculate(unit, "single-arm-design", **request, **looks, early_efficacy=early)
    assert len(found["designs"]) == 6
    for number, candidate in enumerate(found["designs"]):
        assert candidate["characteristics"]["type_i_error"] <= 0.1
        assert candidate["characteristics"]["power"] >= 0.85
        ok(unit.statistician.post("/trials", json=candidate["design"] | {"id": f"d{number}"}), 201)

    def cost(exact):
        return (
            exact["null"]["mean_patients"] + exact["target" if early else "null"]["mean_patients"]
        ) / 2

    for optimal, minimax in found["designs"][2:4], found["designs"][4:]:
        own = optimal["design"]["monitoring"]["single_arm"] | {"efficacy": 0.95 if early else None}
        feasible = 0
        for size, threshold, futility in itertools.product(
            range(12, 21), (0.8, 0.9, 0.95), (0, 0.02, 0.05, 0.1, 0.2, 0.3)
        ):
            design = designed(size, own | {"futility": futility}, threshold)
            exact = characteristics(design, []).model_dump()
            if exact["type_i_error"] <= 0.1 and exact["power"] >= 0.85:
                feasible += 1
                assert cost(exact) >= cost(optimal["characteristics"]) - 1e-9
                assert size >= minimax["design"]["max_patients"]
        assert feasible or early


@pytest.mark.parametrize(
    "rule",
    [
        SIMON,
        {"kind": "predictive_probability", "look_every": 1, "efficacy": 0.95},
        {"kind": "posterior", "futility": 0.2, "efficacy": 0.99},
    ],
    ids=lambda rule: rule["kind"],
)
def test_exact_characteristics_agree_with_the_simulator(rule):
    design = designed(43, rule, outcome={"kind": "binary", "higher_is_better": False}, prior=[3, 1])
    exact = characteristics(design)
    for at, meaning in (exact.null, "type_i_error"), (exact.target, "power"):
        result = simulate(design, [at.success_rate], 40_000)
        assert result.rejection_is == meaning
        assert agrees(result, "rejection_rate", at.rejection_rate)
        assert agrees(result, "mean_patients", at.mean_patients)
        for k, stops in enumerate(zip(at.futility_by_look, at.efficacy_by_look, strict=True)):
            # A look that no run ends at has no estimated error.
            assert agrees(result, "stopping_by_look", sum(stops), k, slack=1e-4)


def test_simons_design_holds_its_level_when_patients_drop_out():
    result = simulate(Design(**DESIGN | SINGLE_ARM), [0.2], 100_000, dropout=0.15)
    assert 0.02 < result.rejection_rate < 0.05
    assert result.bias[0] < 0  # stopping early for futility


@pytest.mark.parametrize(
    ("name", "request_", "field"),
    [
        ("design", {"target_rate": 0.2}, "target_rate"),
        ("design", {"target_rate": 0.21}, "up_to"),
        ("design", {"up_to": 161}, "up_to"),
        ("design", {"up_to": 101, "early_efficacy": True}, "up_to"),
        ("design", {"up_to": 10}, "first_look"),
        ("prediction", {"successes": 3, "patients": 2, "future_patients": 1}, "successes"),
        (
            "prediction",
            {"successes": 0, "patients": 0, "future_patients": 10**6},
            "future_patients",
        ),
    ],
)
@on_sqlite
def test_a_request_that_cannot_be_met_is_refused_by_name(unit, name, request_, field):
    assert refused(ask(unit, f"single-arm-{name}", **RATES | request_), 422) == [field]


@on_sqlite
def test_a_prior_that_leaves_no_bayesian_design_is_said_to(unit):
    found = calculate(unit, "single-arm-design", **RATES, prior=[1, 5000])
    assert [candidate["design"]["max_patients"] for candidate in found["designs"]] == [43, 33]
    assert len(found["notes"]) == 2
