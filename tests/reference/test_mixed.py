"""The mixed model where it has a closed form, and where it has no answer."""

import numpy as np
import pytest

from app.errors import Conflict
from app.stats.inference import reml
from app.stats.inference.mixed import fit_mixed
from app.validation.families.longitudinal import columns, progabide
from tests.reference import cases

SIMULATED = cases("mixed", "simulated")
TIMES = np.arange(4.0)
# At right angles to a constant and to TIMES, so it changes no patient's line.
WIGGLE = np.array([1.0, -1, -1, 1])


def _trial(*series):
    """From each patient's (times, values). Arms alternate."""
    patient = np.repeat(np.arange(len(series)), [len(times) for times, _ in series])
    time, value = (np.concatenate(column).astype(float) for column in zip(*series, strict=True))
    return patient, patient % 2, time, value


def _z(fit):
    return fit.difference / fit.standard_error


def test_the_lower_of_two_peaks_is_passed_over():
    case = cases("mixed", "two_peaks")
    fit = fit_mixed(*columns(case["data"]))
    assert fit.standard_error != pytest.approx(case["lower"]["standard_error"], rel=0.01)


@pytest.mark.parametrize("error", [0.1, 1e-3, 1e-6])
def test_complete_series_give_the_t_test_of_the_patients_slopes(error):
    """This is exact inside the boundary, however small the errors are."""
    levels, slopes = np.random.default_rng(1).normal(size=(2, 20))
    lines = zip(levels, slopes, strict=True)
    fit = fit_mixed(*_trial(*[(TIMES, a + b * TIMES + error * WIGGLE) for a, b in lines]))
    first, second = slopes[::2], slopes[1::2]
    variance = (first.var(ddof=1) + second.var(ddof=1)) / 10
    assert fit.difference == pytest.approx(second.mean() - first.mean())
    assert fit.standard_error == pytest.approx(variance**0.5)
    assert fit.residual_sd == pytest.approx(error * 2**0.5)
    assert not fit.singular


@pytest.mark.parametrize(("gap", "freedom"), [(0, 24 - 4), (10, 24 - 6 - 2)])
def test_parallel_lines_have_no_slope_variance_and_no_correlation(gap, freedom):
    """Least squares is then exact, with an intercept for each arm or for each patient."""
    fit = fit_mixed(*_trial(*[(TIMES, gap * i + i % 2 * TIMES + WIGGLE) for i in range(6)]))
    assert (fit.singular, fit.slope_sd, fit.correlation) == (True, 0, None)
    assert (fit.intercept_sd > 0) == (gap > 0)
    assert fit.difference == pytest.approx(1)
    assert fit.standard_error == pytest.approx((24 / freedom * 2 / 15) ** 0.5)


@pytest.mark.parametrize("data", [progabide(), columns(SIMULATED["irregular"]["data"])])
@pytest.mark.parametrize(
    ("time_unit", "time_origin", "unit", "origin"),
    [(86_400, 1.7e9, 1, 0), (1e-6, 0, 1e10, 0), (-1, 2000, 1e-100, 0), (1, 0, -1e3, 1e12)],
)
def test_units_and_origins_change_nothing(data, time_unit, time_origin, unit, origin):
    patient, arm, time, value = data
    plain = fit_mixed(*data)
    fit = fit_mixed(patient, arm, time * time_unit + time_origin, value * unit + origin)
    ratio = unit / time_unit
    assert fit.difference / ratio == pytest.approx(plain.difference)
    assert fit.standard_error / abs(ratio) == pytest.approx(plain.standard_error)
    assert fit.slope_sd / abs(ratio) == pytest.approx(plain.slope_sd)
    assert fit.residual_sd / abs(unit) == pytest.approx(plain.residual_sd)
    at_zero = np.array(plain.intercepts) - np.array(plain.slopes) * time_origin / time_unit
    assert (np.array(fit.intercepts) - origin) / unit == pytest.approx(at_zero)
    assert fit.singular == plain.singular


def test_order_and_labels_change_only_the_sign():
    data = columns(SIMULATED["unfinished"]["data"])
    order = np.random.default_rng(2).permutation(data[0].size)
    patient, arm, time, value = (column[order] for column in data)
    assert _z(fit_mixed(-(10**12) * patient, 1 - arm, time, value)) == pytest.approx(
        -_z(fit_mixed(*data)), rel=1e-9
    )
    assert fit_mixed(*data) == fit_mixed(*data)


FULL = (TIMES, WIGGLE)
REFUSALS = [
    ("first arm has no measurements\\.", [([], []), FULL]),
    ("second arm has no measurements\\.", [FULL]),
    ("second arm has no measurements at two distinct", [FULL, ([1], [2]), FULL, ([1], [3])]),
    ("first arm has no measurements at two distinct", [([0.3, 0.1 + 0.2], [1, 2]), FULL]),
    ("no patient has three", [([0, 1 + i], [i, i * i]) for i in range(8)]),
    ("no patient has measurements at two distinct", [([i, i], [i, i * i]) for i in range(8)]),
    ("no residual variation", [(TIMES, 0 * TIMES)] * 6),
    ("no residual variation", [(TIMES, 0.1 * TIMES)] * 6),
    ("no residual variation", [(TIMES, 1e12 + 0.1 * i * TIMES) for i in range(6)]),
    ("no residual variation", [(1e12 + TIMES / 10, i * TIMES) for i in range(6)]),
    ("no residual variation", [(TIMES, i * TIMES + 1e-9 * WIGGLE) for i in range(6)]),
    ("too few patients", [FULL, FULL]),
    ("too few patients", [FULL, FULL, *[([0], [i]) for i in range(20)]]),
    ("not a finite number", [FULL, FULL, FULL, ([0], [np.nan])]),
    ("too large or too small", [(TIMES * 1e-200, WIGGLE * 1e200)] * 6),
]


@pytest.mark.parametrize(("cause", "series"), REFUSALS)
def test_data_that_cannot_settle_the_model_are_refused(cause, series):
    with pytest.raises(Conflict, match=cause):
        fit_mixed(*_trial(*series))


def test_a_search_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(reml, "MAX_STEPS", 1)
    with pytest.raises(Conflict, match="did not converge"):
        fit_mixed(*progabide())


def test_a_patient_cannot_be_on_both_arms():
    patient, arm, time, value = progabide()
    with pytest.raises(ValueError, match="one arm"):
        fit_mixed(patient % 5, arm, time, value)
