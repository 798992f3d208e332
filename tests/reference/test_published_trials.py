import pytest

from app.validation.families import trials
from tests.reference.api_bench import ApiBench, passes
from tests.support.unit import EXTERNAL, T, ok, table

[CHECK] = trials.family.checks


def _indomethacin(unit, imports, looks):
    assert imports[0]["ignored_columns"] == ["site", "age", "risk"]
    [comparison] = looks[0]["comparisons"]
    # Intervals are of the event, which the better arm makes rarer.
    assert comparison["prob_better"] > 0.99
    assert comparison["difference"][0] < 27 / 295 - 52 / 307 < comparison["difference"][1] < 0


def _indomethacin_by_site(unit, imports, looks):
    [comparison] = looks[0]["comparisons"]
    assert comparison["interval"][0] < comparison["effect"] < comparison["interval"][1] < 0


def _ecmo(unit, imports, looks):
    assert "small" in looks[0]["warnings"][0]


def _cgd(unit, imports, looks):
    """Kaplan and Meier's curves, from R's survival 3.5."""
    curves = [arm["curve"] for arm in looks[0]["arms"]]
    free = [[p[1] for p in curve if p[0] <= day][-1] for curve in curves for day in (100, 300)]
    assert free == pytest.approx([0.7993966817, 0.5075407451, 0.9682539683, 0.7721742313])


def _cgd_by_date(unit, imports, looks):
    for look, patients in zip(looks, (93, 128, 128), strict=True):
        rows = ok(unit.statistician.get(f"{T}/looks/{look['number']}/data"))["items"]
        assert len(rows) == sum(arm["patients"] for arm in look["arms"]) == patients
        assert sum(row["outcome"]["event"] for row in rows) == look["outcomes"]


FURTHER = {
    "indomethacin": _indomethacin,
    "indomethacin by site": _indomethacin_by_site,
    "ecmo": _ecmo,
    "cgd": _cgd,
    "cgd by date": _cgd_by_date,
    "cgd by site": None,
}


@pytest.mark.parametrize("case", CHECK.cases, ids=lambda case: case["name"])
def test_a_published_trial_gives_its_figures(unit, case):
    bench = ApiBench(unit)
    assert passes(CHECK, bench, case)
    if further := FURTHER[case["name"]]:
        further(unit, **bench.trial)


@pytest.mark.parametrize(
    ("maximum", "looks", "final", "expected"),
    [
        # The `hard` cases in boundaries.json: a final look that falls short, and close looks.
        (100, [40, 70, 90], True, [3.3568694, 2.4445423, 1.9866832]),
        (1000, [500, 501, 1000], False, [2.962588, 3.0079983, 1.9687142]),
        (100, [31, 58], False, [3.8594926, 2.7235352]),
    ],
)
def test_live_looks_spend_at_the_information_observed(unit, maximum, looks, final, expected):
    unit.start(
        allocation=EXTERNAL, max_patients=maximum, monitoring={"looks": [0.25, 0.5, 0.75, 1]}
    )
    bounds = []
    for before, now in zip([0, *looks], looks, strict=False):
        half = (now - before) // 2
        counts = {"placebo": (half // 2, half), "verum": (half // 2, now - before - half)}
        ok(unit.upload(table(counts, start=before)))
        bounds.append(unit.look(final=final and now == looks[-1])["efficacy_z"])
    assert bounds == pytest.approx(expected, abs=1e-5)


def test_z_matches_rpact_at_three_looks(unit):
    """rpact 3.3.4, with 50, 100 and 150 patients an arm."""
    unit.start(allocation=EXTERNAL, max_patients=400)
    z = []
    for stage, (control, arm) in enumerate([(17, 24), (18, 26), (16, 27)]):
        ok(unit.upload(table({"placebo": (control, 50), "verum": (arm, 50)}, start=100 * stage)))
        z.append(unit.look()["comparisons"][0]["z"])
    assert z == pytest.approx([1.4232464, 2.1455956, 3.0350424], abs=1e-5)
