from contextlib import closing

import pytest

from app.store.migrate import open_database
from tests.reference.api_bench import ApiBench
from tests.support.unit import Unit


@pytest.fixture(scope="session")
def _bench(app, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('bench')}/bench.db"
    with closing(open_database(url)) as database:
        yield ApiBench(Unit(app, database))


@pytest.fixture
def bench(app, _bench):
    """On one database for all tests that make no trial."""
    app.state.database = _bench.unit.database
    return _bench


@pytest.fixture
def caller(bench):
    """A unit for tests that only call calculators."""
    return bench.unit
