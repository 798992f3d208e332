"""The two promises: what was stored still opens, and what was offered still works."""

import io
import json
from contextlib import closing
from copy import deepcopy

import pytest

from app import __version__
from app.accounts.users import acting_as
from app.design.outcomes import OUTCOMES
from app.exchange.archives import write_archive
from app.stats.allocation import RULES
from app.store.migrate import open_database
from app.trials.verification import verify_installation
from tests.releases.interface import argument_breaks, python_breaks
from tests.releases.kept import RELEASES, only_fields_of, read
from tests.releases.make_more import simulated
from tests.releases.offered import breaks, commands_and_settings
from tests.support.unit import ok


def test_this_version_is_kept_with_every_rule_and_kind_of_outcome():
    replies = json.loads(read(__version__, "replies.json.gz"))["replies"]
    designs = [reply for path, reply in replies.items() if path.endswith("/design")]
    assert {design["allocation"]["kind"] for design in designs} == set(RULES)
    assert {design["outcome"]["kind"] for design in designs} == set(OUTCOMES)


def test_each_kind_of_trial_travels_as_an_archive(unit, tmp_path):
    (tmp_path / "old.db").write_bytes(read(RELEASES[0], "seqtrial.db.gz"))
    replies = json.loads(read(RELEASES[0], "replies.json.gz"))["replies"]
    with closing(open_database(f"sqlite:///{tmp_path}/old.db")) as origin:
        for name in "blind", "rank_adaptive", "timed", "continuous":
            write_archive(origin, acting_as(origin, "statistician"), name, file := io.BytesIO())
            ok(unit.statistician.post("/archives", content=file.getvalue()), 201)
            for path in (f"/trials/{name}/{part}" for part in ("patients", "conduct")):
                copied = ok(unit.statistician.get(path))
                assert only_fields_of(replies[path], copied) == replies[path], path
    assert all(each.ok for each in verify_installation(unit.database, None))


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_it_offered_is_broken(app, release):
    assert breaks(json.loads(read(release, "openapi.json")), app.openapi()) == []
    assert set(json.loads(read(release, "commands.json"))) <= set(commands_and_settings())


@pytest.mark.parametrize(
    ("schema", "change", "found"),
    [
        ("NewPatient", lambda s: s["properties"].pop("site"), "body site is gone"),
        ("NewPatient", lambda s: s["required"].append("site"), "site is now required"),
        ("NewPatient", lambda s: s["properties"]["patient_id"].update(maxLength=9), "stricter"),
        ("NewStatus", lambda s: s["properties"]["status"]["enum"].pop(), "takes fewer values"),
        ("Verification", lambda s: s["properties"].pop("ok"), "ok is gone"),
        ("Verification", lambda s: s["properties"]["entries"].update(type="string"), "type"),
        ("Verification", lambda s: s["required"].remove("ok"), "no longer always given"),
        ("Verification", lambda s: s["properties"].update(more={"type": "string"}), None),
    ],
)
def test_a_break_would_be_noticed(schema, change, found):
    old = json.loads(read(RELEASES[0], "openapi.json"))
    new = deepcopy(old)
    change(new["components"]["schemas"][schema])
    noticed = breaks(old, new)
    assert found in " ".join(noticed) if found else noticed == []


@pytest.mark.parametrize("release", RELEASES)
def test_its_python_names_still_import_and_take_the_same_arguments(release):
    assert python_breaks(json.loads(read(f"more/{release}", "python.json.gz"))) == []


def test_a_python_break_would_be_noticed():
    gone = {"app.stats.stopping:jury": None, "app.design.design:Design.doses": None}
    assert python_breaks(gone) == [f"{name} is gone" for name in gone]
    either = "POSITIONAL_OR_KEYWORD"
    z, sides = ["z", either, "required"], ["sides", either, "1"]
    for now, found in (
        ([z, sides, ["more", either, "None"]], []),
        ([z], ["no longer takes sides"]),
        ([z, ["sides", either, "2"]], ["has another default for sides"]),
        ([z, ["sides", "KEYWORD_ONLY", "1"]], ["takes sides in another place"]),
        ([z, sides, ["more", "KEYWORD_ONLY", "required"]], ["now requires more"]),
    ):
        assert list(argument_breaks([z, sides], now)) == found


def _leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for name, part in parts for k, v in _leaves(part, f"{path}/{name}").items()}


@pytest.mark.parametrize("release", RELEASES)
def test_its_seeded_simulations_give_the_same_results(release):
    kept = json.loads(read(f"more/{release}", "simulations.json.gz"))
    now = _leaves(only_fields_of(kept, simulated()))
    for path, was in _leaves(kept).items():
        assert now[path] == (pytest.approx(was, abs=1e-9) if isinstance(was, float) else was), path
