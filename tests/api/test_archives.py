"""A trial leaves one installation, and is opened in another."""

import io
import json
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from app.errors import Invalid
from app.exchange.archives import read_archive
from app.store import log
from app.store.migrate import open_database
from app.trials.archives import verify_archive
from tests.support.pages import words
from tests.support.servers import command
from tests.support.unit import T, Unit, ok, refused

WHY = {"reason": "Because"}
RELEASED = Path(__file__).parents[1] / "releases" / "archive-1.zip"


@contextmanager
def origin(unit, tmp_path):
    """Another installation, on SQLite, in which a trial has run for a while."""
    with closing(open_database(f"sqlite:///{tmp_path}/origin.db")) as database:
        unit.app.state.database = database
        other = Unit(unit.app, database)
        other.start(allocation={"kind": "randomized_play_the_winner"}, sites=["Nord", "Süd"])
        for number in range(1, 13):
            other.enroll(f"00{number}", number % 2, site="Nord" if number < 5 else "Süd")
        other.outcome("001", 0, "Mistyped")
        other.outcome("002", 1, "A name")
        ok(
            other.statistician.post(f"{T}/audit/{other.log()[-1]['number']}/redaction", json=WHY),
            204,
        )
        other.look()
        yield other
    unit.app.state.database = unit.database


def download(unit):
    reply = unit.statistician.get(f"{T}/archive")
    assert reply.headers["content-disposition"] == 'attachment; filename="t-archive.zip"'
    return reply.content


def parts(data):
    with ZipFile(io.BytesIO(data)) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def zipped(files):
    with ZipFile(out := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def problems(files):
    return " ".join(verify_archive(read_archive(zipped(files))).problems)


def test_a_running_trial_opens_elsewhere_without_its_seed_and_cannot_change(unit, tmp_path):
    with origin(unit, tmp_path) as other:
        data = download(other)
        assert other.log()[-1]["facts"] == {"view": "the archive"}
        [(seed,)] = other.sql("SELECT seed FROM trials")
        paths = "patients", "looks", "looks/1/data", "design"
        before = [ok(other.statistician.get(f"{T}/{path}")) for path in paths]
        entries = other.log()
    assert not any(seed in part or seed.hex().encode() in part for part in parts(data).values())
    assert ok(unit.statistician.post("/archives?dry_run=true", content=data))["ok"]
    assert ok(unit.statistician.get("/trials"))["total"] == 0
    result = ok(unit.statistician.post("/archives", content=data), 201)
    assert (result["assignments"], result["from_seed"]) == (12, False)
    assert [ok(unit.statistician.get(f"{T}/{path}")) for path in paths] == before
    assert unit.log()[: result["entries"]] == entries[: result["entries"]]
    assert [each["user"] for each in ok(unit.statistician.get(f"{T}/members"))["items"]] == [
        "statistician"
    ]
    edc = unit.member("edc")
    for reply in (
        edc.post(f"{T}/patients", json={"patient_id": "new", "site": "Nord"}),
        edc.put(f"{T}/patients/003/outcome", json={"value": 0} | WHY),
        unit.statistician.post(f"{T}/looks"),
        unit.statistician.post(f"{T}/resume", json=WHY),
        unit.statistician.post(f"{T}/sites", json={"name": "Ost"} | WHY),
        unit.statistician.post(f"{T}/decisions", json={"decision": "stop"} | WHY),
        unit.statistician.post("/archives", content=data),
    ):
        refused(reply, 409)
    assert unit.problems() == []
    assert problems(parts(download(unit))) == ""  # a copy of the copy


def test_a_stopped_trial_carries_its_seed_through_the_command_line_and_the_pages(unit, tmp_path):
    file = str(tmp_path / "t.zip")
    with origin(unit, tmp_path) as other:
        ok(other.statistician.post(f"{T}/decisions", json={"decision": "stop"} | WHY), 201)
        url = str(other.database.url)
        assert command(url, "archive", "write", "t", file, "--user", "statistician").returncode == 0
        assert "command line" in {entry["via"] for entry in other.log("results_viewed")}
    browser, upload = unit.browser("reader"), {"file": ("t.zip", Path(file).read_bytes())}
    checked = words(browser.submit("/archives", {"dry_run": "true"}, files=upload))
    assert "from its seed gave the same 12 assignments" in checked
    assert "copy from an archive" in words(browser.submit("/archives", files=upload))
    assert "already a trial" in words(browser.submit("/archives", files=upload), 409)


def test_the_first_format_still_verifies():
    assert problems(parts(RELEASED.read_bytes())) == ""


def _lines(change):
    return lambda data: b"".join(change(data.splitlines(keepends=True)))


@pytest.mark.parametrize(
    ("name", "change", "found"),
    [
        ("log.ndjson", lambda d: d.replace(b"Mistyped", b"Mistaken"), "has been altered"),
        ("log.ndjson", lambda d: d.replace(b'"edc"', b'"cde"', 1), "does not match its hash"),
        ("log.ndjson", _lines(lambda x: x[:-1]), "does not end where"),
        ("log.ndjson", _lines(lambda x: x[:7] + x[8:]), "Entry 8 of the log is missing"),
        ("patients.ndjson", lambda d: d.replace(b'"003"', b'"3"'), "identifier of patient 3"),
        ("patients.ndjson", _lines(lambda x: x[:-1]), "From patient 12 on"),
        ("looks/1/result.json", lambda d: d + b" ", "looks are not those"),
        ("manifest.json", lambda d: d.replace(b"null", b'"' + b"0" * 64 + b'"'), "seed differs"),
    ],
)
def test_an_altered_archive_does_not_verify(name, change, found):
    files = parts(RELEASED.read_bytes())
    assert found in problems(files | {name: change(files[name])})


@pytest.mark.parametrize(
    ("action", "fact", "value"),
    [
        ("patient_enrolled", "arm", 10**6),
        ("patient_enrolled", "detail", 10**6),
        ("patient_enrolled", "random_number", 7),
        ("outcome_recorded", "new", 10**6),
        ("outcome_recorded", "new", "text"),
    ],
)
def test_a_whole_chain_of_impossible_facts_does_not_verify(action, fact, value):
    files, head, lines = parts(RELEASED.read_bytes()), log.GENESIS, []
    for line in map(json.loads, files["log.ndjson"].splitlines()):
        if line["action"] == action:
            line["facts"] = json.dumps(json.loads(line["facts"]) | {fact: value})
        entry = log.Entry("t", **line | {"at": datetime.fromisoformat(line["at"])})
        lines.append(json.dumps(line | {"hash": (head := entry.hash_after(head))}))
    manifest = json.dumps(json.loads(files["manifest.json"]) | {"chain_head": head})
    found = problems(files | {"log.ndjson": "\n".join(lines), "manifest.json": manifest})
    assert "cannot be replayed" in found or "is not the rule's" in found
    assert "hash" not in found


def test_what_is_no_archive_is_refused_with_its_cause():
    whole = RELEASED.read_bytes()
    files = parts(whole)
    later = files["manifest.json"].replace(b'"version": 1', b'"version": 2')
    for data, cause in [
        (b"", "not an archive"),
        (whole[:-30], "damaged"),
        (whole[:900] + bytes(50) + whole[950:], "damaged"),
        (zipped({"a.csv": "a,b"}), "manifest.json"),
        (zipped(files | {"manifest.json": later}), "later seqtrial"),
        (zipped(files | {"patients.ndjson": "[]"}), "Line 1 of patients.ndjson"),
        (zipped(files | dict.fromkeys(map(str, range(5000)), "")), "limit of 5,000 parts"),
    ]:
        with pytest.raises(Invalid, match=cause):
            verify_archive(read_archive(data))
