"""Live looks against R 4.2 (stats, survival 3.5) and rpact 3.3.4, on published data."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from app.resources import EXAMPLES
from app.stats.inference.means import z_of_t
from app.stats.inference.proportions import restricted_rates
from tests.reference import cases
from tests.support.unit import CONTINUOUS, EXTERNAL, TIMED, ok, table

CGD = (EXAMPLES / "cgd.csv").read_text()
# R's ToothGrowth (Crampton 1947): ten guinea pigs at each of three doses.
TEETH = {
    "placebo": "4.2 11.5 7.3 5.8 6.4 10 11.2 11.2 5.2 7 16.5 16.5 15.2 17.3 22.5 17.3 13.6 14.5 "
    "18.8 15.5 23.6 18.5 33.9 25.5 26.4 32.5 26.7 21.5 23.3 29.5",
    "verum": "15.2 21.5 17.6 9.7 14.5 10 8.2 9.4 16.5 9.7 19.7 23.3 23.6 26.4 20 25.2 25.8 21.2 "
    "14.5 27.3 25.5 26.4 22.4 24.5 24.8 30.9 26.4 27.3 29.4 23",
}


def _cgd(unit, data=CGD, **design):
    fields = TIMED | {"arms": ["placebo", "interferon"], "max_patients": 128, "max_events": 60}
    unit.start(allocation=EXTERNAL, **fields | design)
    ok(unit.upload(data))


def _teeth(first=10, sign=1):
    rows = (
        f"{arm}{i},{arm},{'abc'[i // 10]},{sign * float(value)}\n"
        for arm, values in TEETH.items()
        for i, value in enumerate(values.split())
        if i % 10 < first
    )
    return "patient_id,arm,dose,value\n" + "".join(rows)


def _summary(look):
    [comparison] = look["comparisons"]
    return comparison["z"], comparison["effect"], *comparison["interval"]


def test_the_direction_of_a_time_changes_z_and_not_the_ratio(unit):
    _cgd(unit, outcome={"kind": "time_to_event", "higher_is_better": False})
    expected = -3.426735, 0.334867, 0.17374, 0.645421
    assert _summary(unit.look()) == pytest.approx(expected, abs=1e-6)


def test_a_margin_on_the_hazard_ratio_gives_coxs_score_test(unit):
    header, *lines = CGD.splitlines()
    cells = [line.split(",") for line in lines]
    untied = (",".join([*c[:4], str(int(c[4]) + int(c[0]) / 1000), c[5]]) for c in cells)
    _cgd(unit, "\n".join([header, *untied]), monitoring={"margin": 1.3})
    [comparison] = unit.look(final=True)["comparisons"]
    assert comparison["z"] == pytest.approx(4.346071729)
    # At a first look the estimate is the plain one. The margin does not move it.
    assert comparison["after_stopping"]["estimate"] == pytest.approx(comparison["effect"])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("margin", "p"), [(None, 0.03019668561), (-1, 0.009041306242)])
def test_students_t(unit, sign, margin, p):
    outcome = {"kind": "continuous", "higher_is_better": sign > 0}
    monitoring = {"margin": margin and sign * margin}
    unit.start(allocation=EXTERNAL, outcome=outcome, max_patients=60, monitoring=monitoring)
    ok(unit.upload(_teeth(sign=sign)))
    look = unit.look()
    limits = sorted([sign * -0.1670064201, sign * 7.56700642])
    assert _summary(look) == pytest.approx((stats.norm.isf(p), sign * 3.7, *limits))
    assert look["recommendation"] == ("stop_for_efficacy" if margin else "complete")
    assert look["comparisons"][0]["after_stopping"]["interval"] == pytest.approx(limits)
    assert look["arms"][1]["mean"] == pytest.approx(sign * 20.663333)
    assert unit.problems() == []


def test_t_with_strata_is_the_linear_models(unit):
    strata = [{"name": "dose", "levels": ["a", "b", "c"]}]
    unit.start(allocation=EXTERNAL, max_patients=60, strata=strata, **CONTINUOUS)
    ok(unit.upload(_teeth()))
    expected = stats.norm.isf(0.0004292792768 / 2), 3.7, 1.720238205, 5.679761795
    assert _summary(unit.look()) == pytest.approx(expected)


def test_means_at_two_looks_as_rpact_has_them(unit):
    unit.start(allocation=EXTERNAL, max_patients=60, monitoring={"looks": [0.5, 1]}, **CONTINUOUS)
    for first, repeated in (5, (-4.072923916, 12.60625711)), (10, (-0.1846149444, 7.584614867)):
        ok(unit.upload(_teeth(first)))
        [comparison] = unit.look()["comparisons"]
        assert comparison["repeated_interval"] == pytest.approx(repeated, abs=1e-5)
    assert comparison["after_stopping"]["p_value"] == pytest.approx(0.03063029122, abs=1e-7)


@pytest.mark.parametrize("case", cases("boundaries", "after_stopping"))
def test_rates_after_stopping(unit, case):
    unit.start(allocation=EXTERNAL, max_patients=400, monitoring=case["request"])
    expected, tolerance, before, zs = case["expected"], case["tolerance"], (0, 0, 0), []
    for now in zip(
        case["patients_per_arm"],
        case["control_successes"],
        case["treatment_successes"],
        strict=True,
    ):
        n, control, treatment = np.subtract(now, before)
        ok(unit.upload(table({"placebo": (control, n), "verum": (treatment, n)}, 2 * before[0])))
        [comparison], before = unit.look()["comparisons"], now
        zs.append(comparison["z"])
    assert zs == pytest.approx(expected["z"], abs=tolerance["z"])
    final, close = comparison["after_stopping"], tolerance["estimates"]
    assert final["p_value"] == pytest.approx(expected["stagewise_p"], abs=tolerance["stagewise_p"])
    assert final["estimate"] == pytest.approx(expected["median_unbiased_difference"], abs=close)
    assert final["interval"] == pytest.approx(expected["final_interval"], abs=close)
    assert comparison["repeated_interval"] == pytest.approx(expected["repeated_interval"], abs=1e-6)


def test_no_events_on_either_arm_still_has_an_interval(unit):
    """Miettinen and Nurminen's (1985) limits."""
    unit.start(allocation=EXTERNAL, max_patients=400)
    ok(unit.upload(table({"placebo": (0, 105), "verum": (0, 101)})))
    assert _summary(unit.look()) == pytest.approx((0, 0, -0.0355, 0.0368), abs=5e-5)


def test_farrington_and_mannings_z(unit):
    unit.start(allocation=EXTERNAL, max_patients=400, monitoring={"margin": -0.1})
    ok(unit.upload(table({"placebo": (80, 100), "verum": (92, 120)})))
    p0 = _likeliest(80, 100, 92, 120, -0.1)
    variance = p0 * (1 - p0) / 100 + (p0 - 0.1) * (1.1 - p0) / 120
    assert _summary(unit.look())[0] == pytest.approx((92 / 120 - 0.7) / math.sqrt(variance))


def _likeliest(s0, n0, s1, n1, difference):
    def minus_log(p):
        q = min(max(p + difference, 0), 1)
        return -special.xlogy([s0, n0 - s0, s1, n1 - s1], [p, 1 - p, q, 1 - q]).sum()

    ends = max(0, -difference), min(1, 1 - difference)
    return optimize.minimize_scalar(minus_log, bounds=ends, options={"xatol": 1e-12}).x


@given(*[st.integers(0, 30)] * 4, st.floats(-0.95, 0.95))
def test_restricted_rates_are_the_likeliest(s0, f0, s1, f1, difference):
    counts = s0, s0 + f0 + 1, s1, s1 + f1 + 1
    expected = _likeliest(*counts, difference)
    assert restricted_rates(*counts, difference)[0] == pytest.approx(expected, abs=1e-6)


@given(st.floats(-30, 30), st.sampled_from([1, 2, 7, 60, 1000, 199_998]))
def test_t_becomes_the_z_of_the_same_tail(t, freedom):
    expected = math.copysign(stats.norm.isf(stats.t.sf(abs(t), freedom)), t)
    assert z_of_t(t, freedom) == pytest.approx(expected, abs=1e-8)
