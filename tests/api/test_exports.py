import errno
import json

import pytest

from app.exchange import downloads
from app.exchange.exports.formats import FORMATS
from app.trials import extracts
from app.trials.audit import AuditEntry
from tests.support.exports import rows_of
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, TIMED, T, ok, refused

BASELINE = {
    "sites": ["North", "South"],
    "strata": [{"name": "sex", "levels": ["f", "m"]}],
    "covariates": [{"name": "age"}],
}
VISITS = {"outcome": {"kind": "longitudinal", "times": [0, 2, 4]}}
WHO = ["007,verum,North,f,61.5", "1E5,placebo,South,m,", "Zoë <&>,verum,South,f,40"]
# For each kind: its design, its columns, and the rows as (patient, cells).
KINDS = {
    "binary": ({}, "outcome", [(0, "1"), (1, "0"), (2, "")]),
    "continuous": (CONTINUOUS, "value", [(0, "0.30000000000000004"), (1, "-1e-07"), (2, "")]),
    "time": (TIMED, "enrolled_on,time,event", [(0, "2020-02-29,3.5,1"), (1, ",9,0"), (2, ",,")]),
    "visits": (VISITS, "time,value", [(0, "0,1"), (0, "2.2,-3"), (1, "4,missed"), (2, ",")]),
}


def _export(client, table, format="csv"):
    return client.get(f"{T}/exports/{table}", params={"format": format})


def _same_in_every_format(client, table, key="patient_id"):
    found = [rows_of(_export(client, table, name), key) for name in FORMATS]
    for row in (row for rows in found for row in rows):
        for name in {"enrolled_at", "at"} & set(row):
            row[name] = row[name][:19].replace("T", " ")
    assert found[1:] == found[:1] * 3
    return found[0]


def _enroll_at_two_sites(unit, rule):
    unit.start(**BASELINE, allocation={"kind": rule})
    for number, site in enumerate(["North", "South", "South", "North", "South"], 1):
        details = {"site": site, "strata": {"sex": "f"}, "covariates": {"age": 70 + number}}
        unit.enroll(f"P{number}", number % 2, **details)


def _import(unit, kind):
    design, columns, rows = KINDS[kind]
    design = design | BASELINE | {"allocation": EXTERNAL}
    unit.start(**design)
    lines = [f"patient_id,arm,site,sex,age,{columns}", *(f"{WHO[i]},{row}" for i, row in rows)]
    ok(unit.upload("\n".join(lines)))
    names, *cells = (line.split(",") for line in lines)
    return design, [dict(zip(names, row, strict=True)) for row in cells]


def test_each_role_exports_what_it_can_list_and_no_more(unit, monkeypatch):
    monkeypatch.setattr(extracts, "_BATCH", 2)
    _enroll_at_two_sites(unit, "complete")
    arms = [patient["arm"] for patient in unit.patients()]
    rows = _same_in_every_format(unit.statistician, "patients")
    assert [(row["arm"], row["outcome"], row["age"]) for row in rows] == [
        *zip(arms, "10101", ["71", "72", "73", "74", "75"], strict=True)
    ]
    nurse, coordinator = unit.member("nurse", "clinician", "North"), unit.member("coordinator")
    assert _same_in_every_format(nurse, "patients") == [rows[0], rows[3]]
    assert [row["patient_id"] for row in rows_of(_export(nurse, "outcomes"))] == ["P1", "P4"]
    blinded = [{n: v for n, v in row.items() if n not in {"arm", "sex", "age"}} for row in rows]
    assert _same_in_every_format(coordinator, "patients") == blinded
    assert [*_same_in_every_format(coordinator, "outcomes")[0]] == ["patient_id", "site", "outcome"]
    assert b"verum" not in _export(coordinator, "patients", "odm").content  # nor in its metadata


def test_under_a_deterministic_rule_a_coordinator_exports_outcomes_only_where_they_enrol(unit):
    _enroll_at_two_sites(unit, "play_the_winner")
    coordinator = unit.member("coordinator")
    for table in "patients", "outcomes":
        rows = _same_in_every_format(coordinator, table)
        assert not {"outcome", "arm"} & set(rows[0])
        assert [row["has_outcome"] for row in rows] == ["true"] * 5
    entries = rows_of(_export(coordinator, "audit"))
    assert {row["facts"] for row in entries if row["action"] == "outcome_recorded"} == {"{}"}
    assert "does not see arms or outcomes" in unit.browser("coordinator").get(f"{T}/exports").text

    both = unit.member("both", ["coordinator", "clinician"], "North")
    rows = _same_in_every_format(both, "patients")
    assert [row["outcome"] for row in rows] == ["1", "", "", "0", ""]
    for name in "arm", "sex", "age":
        assert [bool(row[name]) for row in rows] == [True, False, False, True, False]


def test_the_audit_trail_is_the_one_that_the_role_reads(unit, monkeypatch):
    monkeypatch.setattr(extracts, "_LOG_BATCH", 4)
    _enroll_at_two_sites(unit, "complete")
    unit.outcome("P1", 0, "Was on verum,\r\nsays the nurse")
    coordinator = unit.member("coordinator")
    assert len(_same_in_every_format(coordinator, "audit")) > 12
    for client in coordinator, unit.statistician:
        listed = ok(client.get(f"{T}/audit"))["items"]
        document = ok(_export(client, "audit", "dataset-json"))
        names = [column["name"] for column in document["columns"]]
        assert names == [*AuditEntry.model_fields]
        for row, entry in zip(document["rows"], listed, strict=False):
            row = dict(zip(names, row, strict=True))
            assert row | {"at": entry["at"], "facts": json.loads(row["facts"])} == entry
        assert document["records"] == len(listed) + (client is unit.statistician)  # their view


def test_a_statisticians_export_is_logged_unless_it_fails(unit, monkeypatch):
    _enroll_at_two_sites(unit, "complete")
    unit.look()
    for table, name in zip(["patients", "outcomes", "looks/1", "audit"], FORMATS, strict=True):
        response = _export(unit.statistician, table, name)
        assert int(response.headers["content-length"]) == len(response.content)
    assert response.headers["content-disposition"] == 'attachment; filename="t-audit.json"'
    assert rows_of(_export(unit.edc, "patients"))
    refused(_export(unit.statistician, "looks/2"), 404)
    assert refused(_export(unit.statistician, "patients", "sas"), 422) == ["format"]

    def full_disk(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(downloads, "TemporaryFile", full_disk)
    refused(response := _export(unit.statistician, "patients"), 503)
    assert "No space left" in response.text
    assert [entry["facts"]["view"] for entry in unit.log("results_viewed")] == [
        "the patients, exported as CSV",
        "the outcomes, exported as Excel",
        "the data of look 1, exported as ODM",
        "the audit trail, exported as Dataset-JSON",
    ]


def test_an_export_is_one_snapshot_and_holds_up_no_change(unit, monkeypatch):
    monkeypatch.setattr(extracts, "_BATCH", 2)
    _enroll_at_two_sites(unit, "complete")
    present = extracts.present

    def meanwhile(trial, row, **options):
        if row.sequence == 1:
            unit.enroll("P6", site="North", strata={"sex": "m"})
            unit.outcome("P5", 0, "Misread")
        return present(trial, row, **options)

    monkeypatch.setattr(extracts, "present", meanwhile)
    assert [row["outcome"] for row in rows_of(_export(unit.statistician, "patients"))] == [*"10101"]
    assert [patient["outcome"] for patient in unit.patients()] == [1, 0, 1, 0, 0, None]
    assert unit.problems() == []


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_outcome_goes_out_as_it_came_in_and_comes_in_again(unit, kind):
    design, given = _import(unit, kind)
    originals = unit.patients()
    for name in FORMATS:
        expected = given
        if name == "dataset-json":
            expected = [{n: v.replace("missed", "") for n, v in row.items()} for row in given]
        for table, rows in ("patients", expected), ("outcomes", expected[:-1]):
            found = rows_of(_export(unit.statistician, table, name))
            shared = set(rows[0]) - ({"age"} if table == "outcomes" else set())
            assert [{n: row[n] for n in shared} for row in found] == [
                {n: row[n] for n in shared} for row in rows
            ]
    if kind == "visits":
        assert [row["scheduled"] for row in found] == ["0", "2", "4"]
    for name in "csv", "xlsx", "odm":
        ok(unit.statistician.post("/trials", json=DESIGN | design | {"id": name}), 201)
        ok(unit.statistician.post(f"/trials/{name}/activate"))
        for table in "outcomes", "patients":
            file = _export(unit.statistician, table, name).content
            ok(unit.statistician.post(f"/trials/{name}/imports", content=file))
        copies = ok(unit.statistician.get(f"/trials/{name}/patients"))["items"]
        for field in "patient_id", "arm", "site", "outcome", "strata", "covariates", "enrolled_on":
            assert [each[field] for each in copies] == [each[field] for each in originals]


def test_a_looks_export_stays_as_frozen_and_a_covariate_keeps_its_name(unit):
    unit.start(**VISITS, allocation=EXTERNAL, covariates=[{"name": "Summary"}])
    rows = (f"P{i},{DESIGN['arms'][i % 2]},0,missed,{4 * i},{50 + i}" for i in range(1, 5))
    ok(unit.upload("\n".join(["patient_id,arm,t0,t2,t4,summary", *rows])))
    unit.look()
    ok(unit.upload("patient_id,arm,t0,t2,t4\nP1,verum,0,7,99", reason="Found"))
    rows = _same_in_every_format(unit.statistician, "looks/1", "sequence")
    names = "sequence", "time", "value", "seqtrial_summary", "Summary"
    assert [[row[name] for name in names] for row in rows[:3]] == [
        ["1", "0", "0", "1", "51"],
        ["1", "4", "4", "1", "51"],
        ["2", "0", "0", "2", "52"],
    ]
    page = unit.browser("statistician").get(f"{T}/exports").text
    assert page.count("?format=") == 4 * len(FORMATS)


def test_a_draft_exports_its_headings(unit):
    unit.draft(**BASELINE)
    assert _same_in_every_format(unit.statistician, "patients") == []
    header = _export(unit.statistician, "outcomes").content.decode("utf-8-sig")
    assert header == '"patient_id","site","arm","sex","outcome"\r\n'


def test_an_identifier_that_looks_like_a_formula_imports_again_as_it_was(unit):
    unit.start()
    for patient_id in ("-12", "'=A1", "O'Neil"):
        unit.enroll(patient_id, 1)
    exported = unit.statistician.get(f"{T}/exports/patients").content
    assert b'"\'-12"' in exported
    assert ok(unit.upload(exported))["unchanged"] == 3
