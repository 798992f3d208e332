"""Calling the calculators."""

import pytest

from app.web.calculators import ROUTERS
from tests.support.unit import ok

# The addresses of their pages.
CALCULATORS = [
    r.path for router in ROUTERS for r in router.routes if "GET" in r.methods and "{" not in r.path
]

# A calculator stores nothing, so one kind of database is enough.
# For calculators, which store nothing: the database holds only the caller's account.
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def ask(unit, name, **body):
    return unit.statistician.post(f"/calculators/{name}", json=body)


def calculate(unit, name, **body):
    return ok(ask(unit, name, **body))


def arms(counts):
    """From successes and failures (s1, f1, s2, f2) to each arm's successes and patients."""
    s1, f1, s2, f2 = counts
    return {"a": [s1, s1 + f1], "b": [s2, s2 + f2]}
