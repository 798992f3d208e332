"""Every case of `seqtrial validate`. `--every-case` adds the slow ones, as its `--full` does."""

import pytest

from app.validation.bench import Bench
from app.validation.families import FAMILIES
from tests.reference.api_bench import passes


def pytest_generate_tests(metafunc):
    every = metafunc.config.getoption("every_case")
    metafunc.parametrize(
        ("family", "check", "cases"),
        [
            pytest.param(name, check, cases, id=f"{name}: {check.title}, from {first + 1}")
            for name, family in FAMILIES.items()
            if name != "trials"  # test_published_trials.py runs these on both databases
            for check in family.checks
            for first in range(0, len(check.cases), 12)
            if (cases := [c for c in check.cases[first : first + 12] if every or not c.get("slow")])
        ],
    )


def test_the_values_are_within_their_tolerances(bench, family, check, cases):
    for case in cases:
        # Its trials each need a database of their own, as the command's bench gives them.
        assert passes(check, Bench() if family == "growth" else bench, case)
