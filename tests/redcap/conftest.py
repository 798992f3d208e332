import pytest
from pydantic import SecretStr

from tests.support.redcap import KEY, Link, standing_in


@pytest.fixture
def link(unit, monkeypatch):
    monkeypatch.setattr(unit.app.state.settings, "secret_key", SecretStr(KEY))
    with standing_in() as project:
        yield Link(unit, project)
