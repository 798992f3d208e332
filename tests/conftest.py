import os
import random
import shutil
from collections import Counter
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from sqlalchemy import make_url

from app.main import create_app
from app.settings import Settings
from app.store.database import Database
from tests.support.databases import migrated, postgresql_is_missing, run_sql, scratch_postgresql
from tests.support.unit import Unit

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="All cases, not just a sample.")


def pytest_collection_modifyitems(items):
    """The long tests go first, so that no process is left to finish one alone."""
    items.sort(key=lambda item: item.path.parent.name != "system")


def _missing(reason):
    if os.environ.get("SEQTRIAL_TEST_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def pytest_terminal_summary(terminalreporter):
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.items():
        terminalreporter.write_line(f"{count} tests: {reason}", yellow=True)


@pytest.fixture(scope="session")
def postgresql_url():
    if reason := postgresql_is_missing():
        _missing(f"no PostgreSQL; set SEQTRIAL_TEST_POSTGRESQL ({reason})")
    with scratch_postgresql() as url:
        # No test cuts the power, so none need wait for the disk.
        run_sql(url, f"ALTER DATABASE {make_url(url).database} SET synchronous_commit = off")
        yield url


@pytest.fixture(scope="session")
def chromium_path():
    names = (
        os.environ.get("SEQTRIAL_TEST_CHROMIUM"),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    found = next(filter(None, map(shutil.which, filter(None, names))), None)
    return found or _missing("no browser; install Chromium or set SEQTRIAL_TEST_CHROMIUM")


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    url = request.getfixturevalue("postgresql_url")
    run_sql(url, "DROP SCHEMA public CASCADE", "CREATE SCHEMA public")
    return url


@pytest.fixture
def database(database_url):
    with closing(migrated(database_url)) as opened:
        yield opened


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    """Built once, since that is slow; `unit` gives it each test's database."""
    url = f"sqlite:///{tmp_path_factory.mktemp('unused')}/unused.db"
    return create_app(Settings(database_url=url, public_url=None), Database(url))


@pytest.fixture(autouse=True)
def _seeded_trials(request, monkeypatch):
    """Or a small trial would now and then leave an arm empty, and fail its test by chance."""
    chance = random.Random(request.node.name.replace("postgresql", "sqlite"))  # the same on both
    monkeypatch.setattr("app.trials.designs.secrets", SimpleNamespace(token_bytes=chance.randbytes))


@pytest.fixture
def unit(app, database):
    app.state.database = database
    return Unit(app, database)
