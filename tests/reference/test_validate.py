"""The command `seqtrial validate`, its report, and the comparison that both rest on."""

import csv
import json
import math
import re
from importlib import metadata
from typing import get_type_hints

import pytest
from typer.testing import CliRunner

from app import __version__
from app.api.calculators import binary, group_sequential, horizon, priors, single_arm
from app.api.routing import PREFIX
from app.cli import cli
from app.errors import Invalid
from app.validation import installation
from app.validation.bench import CALCULATORS, Bench
from app.validation.checks import Family
from app.validation.families import FAMILIES
from app.validation.figures import compare


@pytest.fixture
def validate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEQTRIAL_DATABASE_URL", f"sqlite:///{tmp_path}/never.db")

    def run(*options):
        result = CliRunner().invoke(cli, ["validate", *options], catch_exceptions=False)
        files = {}
        for path in tmp_path.iterdir():
            files[path.suffix] = path.read_text("utf-8-sig")
            path.unlink()
        assert sorted(files) == [".csv", ".html", ".json"]
        rows = list(csv.DictReader(files[".csv"].splitlines()))
        return result, files[".html"], rows, json.loads(files[".json"])

    return run


def test_the_report_has_each_value_and_says_what_was_run(validate):
    result, page, rows, report = validate("--only", "priors")
    assert (result.exit_code, report["ok"]) == (0, True)
    assert f"Passed: all {len(rows)} values" in page
    assert "These families were not run: boundaries" in page
    first = rows[0]
    assert (first["source"], first["expected"]) == ("Labdaoui (2015) section 1.6", "3.5008")
    assert float(first["deviation"]) == float(first["computed"]) - 3.5008 != 0
    assert float(first["tolerance"]) == 5e-5
    installed = report["installation"]
    assert installed["version"] == __version__
    assert installed["libraries"]["scipy"] == metadata.version("scipy")
    assert installed["digest"] in page
    assert not re.search(r'src=|<link|href="[^#]', page)


def test_a_wrong_calculator_is_reported_and_fails(validate, monkeypatch):
    right = Bench.calculate

    def wrong(bench, name, **body):
        reply = right(bench, name, **body)
        return reply | {"worth": reply["worth"] + 0.001} if name == "prior" else reply

    monkeypatch.setattr(Bench, "calculate", wrong)
    result, page, rows, report = validate("--only", "priors")
    assert (result.exit_code, report["ok"]) == (1, False)
    [row] = (row for row in rows if row["ok"] == "False")
    assert (row["quantity"], round(float(row["deviation"]), 3)) == ("worth", 0.001)
    assert "case 1: worth is 17.50" in result.output
    assert "FAILED: 1 of 4 cases" in page
    assert ">worth<" in page.partition("Deviations")[2].partition("Summary")[0]


def test_a_case_that_breaks_or_compares_nothing_fails_and_the_rest_still_run(validate, monkeypatch):
    family = Family("priors", "Made up")
    listed = [{"source": "<b>", "x": x, "slow": x is None} for x in (0, 1, None)]
    family.check("Inverse", listed, "x")(lambda _, case: compare("y", 1, 1 / case["x"]))
    family.check("Empty", listed[:1])(lambda *_: iter(()))
    monkeypatch.setitem(FAMILIES, "priors", family)
    result, page, rows, _ = validate("--only", "priors")
    assert result.exit_code == 1
    assert [(row["computed"], row["ok"]) for row in rows] == [
        ("ZeroDivisionError: division by zero", "False"),
        ("1.0", "True"),
        ("Nothing was compared.", "False"),
    ]
    assert "1 slow simulations were not run" in page
    assert "<b>" not in page
    assert len(validate("--only", "priors", "--full")[2]) == 4


def test_an_unknown_family_is_refused_by_name(validate):
    with pytest.raises(Invalid, match=r"no family “prior”\. Choose from boundaries"):
        validate("--only", "prior")


@pytest.mark.parametrize(
    ("expected", "computed", "ok"),
    [
        (1.0, 1.09, True),
        (1.0, 0.89, False),
        (-100, -100.9, True),
        (-100, -101.1, False),
        (1.0, math.nan, False),
        (1.0, None, False),
        (1, True, False),
        (None, None, True),
        (None, math.inf, False),
        ("continue", "complete", False),
        ([1, 2], [1], False),
        ([], ["a problem"], False),
        ({"a": [1, None]}, {"a": (1, None)}, True),
        ({"a": 1}, {"a": 1, "b": 2}, False),
    ],
)
def test_only_a_number_may_differ_and_only_by_the_larger_tolerance(expected, computed, ok):
    figures = list(compare("x", expected, computed, abs=0.1, rel=0.01))
    assert figures
    assert all(figure.ok for figure in figures) == ok


def test_the_command_calls_the_functions_that_the_routes_call():
    modules = binary, group_sequential, horizon, priors, single_arm
    routes = {r.path: r.endpoint for m in modules for r in m.router.routes if "POST" in r.methods}
    for name, calculator in CALCULATORS.items():
        route = routes[f"{PREFIX}/calculators/{name}"]
        assert calculator.__name__ in route.__code__.co_names
        assert get_type_hints(calculator)["request"] is get_type_hints(route)["request"]


def test_the_commands_own_bench_fits_a_regression():
    check = FAMILIES["regression"].checks[0]
    assert check.run(Bench(), check.cases[0]).ok


def test_the_digest_is_that_of_sha256sum(tmp_path):
    # printf 1 > a; printf 2 > b; sha256sum ./a ./b | sha256sum
    files = {f"./{name}": tmp_path / name for name in "ba"}
    for path, text in zip(files.values(), "21", strict=True):
        path.write_text(text)
    assert (
        installation.digest(files)
        == "d831d36c9c05c14ee37b83949d249f84b1634b706a4badafd40a9b0f37a9f6b5"
    )
