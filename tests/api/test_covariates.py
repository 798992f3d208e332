"""Covariates, from enrolment or a file to a look's frozen data."""

import json

import pytest

from app.design import Design
from app.errors import Invalid
from app.exchange.patient_files import ImportOptions, read_patients
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, TIMED, T, ok, refused, table

COVARIATES = [{"name": "weight"}, {"name": "smoker", "levels": ["no", "yes"]}]
UNKNOWN = {"weight": None, "smoker": None}
FILE = "patient_id,arm,outcome,weight,smoker\n1,placebo,1,70.5,Yes\n2,verum,0,,no\n3,verum,1,0,\n"


def _post(unit, covariates, patient_id="1"):
    return unit.edc.post(f"{T}/patients", json={"patient_id": patient_id, "covariates": covariates})


def _put(client, covariates, reason=None, patient_id="1"):
    body = {"covariates": covariates, "reason": reason}
    return client.put(f"{T}/patients/{patient_id}/covariates", json=body)


def _values(patients):
    return [tuple(patient["covariates"].values()) for patient in patients]


def _frozen(unit, number):
    return ok(unit.statistician.get(f"{T}/looks/{number}/data"))["items"]


def _read(cells, covariate, **options):
    design = Design(**DESIGN | {"covariates": [{"name": "x"} | covariate]})
    rows = [("patient_id", "arm", "outcome", "x")]
    rows += [(str(i), "verum", "1", cell) for i, cell in enumerate(cells)]
    data = "\n".join(map(";".join, rows)).encode()
    file = read_patients(data, design, ImportOptions(**options).choices)
    if file.faults:
        raise Invalid.of(file.faults)
    return [row.covariates.get("x") for row in file.rows]


def test_any_covariate_may_be_missing_and_bad_ones_are_named(unit):
    unit.start(covariates=COVARIATES)
    for value in ("70", True, [70], 1.1e12, -1.1e12, 10**400):
        assert refused(_post(unit, {"weight": value}), 422) == ["covariates.weight"]
    for value in ("sometimes", "", 1, False):
        assert refused(_post(unit, {"smoker": value}), 422) == ["covariates.smoker"]
    for text in ("NaN", "Infinity", "1e999"):
        body = f'{{"patient_id": "1", "covariates": {{"weight": {text}}}}}'
        sent = unit.edc.post(
            f"{T}/patients", content=body, headers={"Content-Type": "application/json"}
        )
        assert refused(sent, 422) == ["covariates.weight"]
    several = _post(unit, {"height": None, "weight": 1, "Weight": 2})
    assert refused(several, 422) == ["covariates.height", "covariates.Weight"]

    first = unit.enroll("1", covariates={"Smoker": " YES", "weight": 70})
    assert (first["sequence"], first["covariates"]) == (1, {"weight": 70, "smoker": "yes"})
    for number, nothing in enumerate([None, {}, UNKNOWN], 2):
        assert ok(_post(unit, nothing, str(number)), 201)["covariates"] == UNKNOWN
    assert _values(unit.patients()) == [(70, "yes"), *[(None, None)] * 3]


def test_a_repeated_enrolment_gets_the_same_reply_even_after_a_correction(unit):
    unit.start(covariates=COVARIATES)
    first = _post(unit, {"weight": 70})
    for _ in range(2):
        for same in ({"weight": 70}, {"weight": 70.0, "smoker": None}, {}):
            again = _post(unit, same)
            assert (again.status_code, again.text) == (200, first.text)
        for other in ({"weight": 71}, {"weight": 70, "smoker": "no"}):
            assert refused(_post(unit, other), 409) == ["patient_id"]
        ok(_put(unit.edc, {"weight": 71, "smoker": "no"}, "Weighed again"))


def test_filling_in_needs_no_reason_and_a_change_does(unit):
    unit.start(covariates=COVARIATES)
    unit.enroll("1", covariates={"weight": 0})
    assert _values([ok(_put(unit.edc, {"smoker": "No"}))]) == [(0, "no")]
    ok(_put(unit.edc, {"weight": -0.0, "smoker": "no"}))  # says nothing new
    for change in ({"weight": 70}, {"smoker": None}):
        assert refused(_put(unit.edc, change, " "), 422) == ["reason"]
    assert refused(_put(unit.edc, {"weight": 1, "age": 3}, "Why"), 422) == ["covariates.age"]
    assert refused(_put(unit.edc, {}, patient_id="2"), 404) == ["patient_id"]
    ok(_put(unit.edc, {"weight": 70.25, "smoker": None}, "Wrong notes"))

    filled, corrected = unit.log("covariates_recorded")
    assert filled["summary"] == "Recorded smoker as “no”"
    assert corrected["facts"] == {
        "old": {"weight": 0, "smoker": "no"},
        "new": {"weight": 70.25, "smoker": None},
    }
    assert (corrected["summary"], corrected["reason"]) == (
        "Took back smoker, which was “no”. Corrected weight from “0” to “70.25”",
        "Wrong notes",
    )
    assert _values(unit.patients()) == [(70.25, None)]
    assert unit.problems() == []


def test_covariates_reach_only_those_who_see_the_strata(unit):
    unit.start(covariates=COVARIATES, sites=["North", "South"])
    coordinator, elsewhere = unit.member("coordinator"), unit.member("clinician", site="South")
    unit.enroll("1", site="North", covariates={"weight": 70.125})
    ok(_put(unit.edc, {"weight": 80.125}, "It is 80.125"))
    refused(_put(elsewhere, {"smoker": "no"}), 404)
    for path in ("/patients", "/patients/1", "/audit"):
        assert "80.125" in unit.statistician.get(T + path).text
        assert "0.125" not in coordinator.get(T + path).text + elsewhere.get(T + path).text


def test_numbers_are_stored_in_one_form_and_tampering_is_noticed(unit):
    unit.start(covariates=COVARIATES)
    for number, weight in enumerate([1, 1.0, -0.0, 0.1 + 0.2, 5e-324, None], 1):
        unit.enroll(str(number), covariates={"weight": weight})
    stored = [text for (text,) in unit.sql("SELECT covariates FROM patients ORDER BY sequence")]
    numbers = "1.0", "1.0", "0.0", "0.30000000000000004", "5e-324"
    assert stored == [*(f'{{"weight":{number}}}' for number in numbers), None]
    assert unit.problems() == []
    tampered = {1: '{"weight":2.0}', 2: None, 3: "not JSON", 6: '{"smoker":"no"}'}
    for sequence, text in tampered.items():
        unit.sql("UPDATE patients SET covariates = :t WHERE sequence = :s", t=text, s=sequence)
    assert unit.problems() == [
        f"The stored record of patient {sequence} differs from the log." for sequence in tampered
    ]


def test_a_look_freezes_the_covariates_and_one_on_tampered_values_is_noticed(unit):
    unit.start(covariates=COVARIATES, allocation=EXTERNAL)
    ok(unit.upload(FILE))
    unit.look()
    ok(_put(unit.edc, {"weight": 75, "smoker": None}, "Wrong notes"))
    unit.enroll("4", 0, arm="placebo")
    unit.look()
    assert _values(_frozen(unit, 1)) == [(70.5, "yes"), (None, "no"), (0, None)]
    assert _values(_frozen(unit, 2)) == [(75, None), (None, "no"), (0, None), (None, None)]
    assert list(_frozen(unit, 2)[3]["covariates"]) == ["weight", "smoker"]
    assert unit.problems() == []

    unit.enroll("5", 1, arm="placebo")
    unit.sql("UPDATE patients SET covariates = :t WHERE sequence = 5", t='{"weight":1.0}')
    unit.look()
    unit.sql("UPDATE patients SET covariates = NULL WHERE sequence = 5")
    assert unit.problems() == ["Look 3 used other data than the log's."]


def test_a_cut_by_date_keeps_each_patient_with_their_own_covariates(unit):
    unit.start(covariates=COVARIATES[:1], allocation=EXTERNAL, **TIMED)
    rows = ["1,verum,5,1,2020-06-01,61", "2,verum,9,1,2020-01-01,62", "3,placebo,7,1,2020-01-01,63"]
    ok(unit.upload("\n".join(["patient_id,arm,time,event,enrolled_on,weight", *rows])))
    unit.look(cut_date="2020-03-01")
    assert _values(_frozen(unit, 1)) == [(62,), (63,)]
    assert unit.problems() == []


def test_a_trial_without_covariates_logs_and_freezes_nothing_about_them(unit):
    unit.start(allocation=EXTERNAL)
    ok(unit.upload(table({"placebo": (1, 2), "verum": (1, 1)})))
    unit.enroll("4", arm="verum", covariates={})
    assert refused(_put(unit.edc, {"age": 1}, patient_id="4"), 422) == ["covariates.age"]
    unit.look()
    assert "covariates" not in json.dumps([entry["facts"] for entry in unit.log()[1:]])
    [(cut,)] = unit.sql("SELECT cut FROM looks")
    assert cut == (
        '{"arm":[0,0,1,1],"outcome":[1,0,1,null],"profile":[0,0,0,0],'
        '"status":["active","active","active","active"]}'
    )
    assert _frozen(unit, 1)[0]["covariates"] == {}


def test_a_later_file_fills_in_covariates_and_corrects_only_with_a_reason(unit):
    def counts(data, **options):
        report = ok(unit.upload(data, **options))
        return report["new_covariates"], report["corrected_covariates"], report["unchanged"]

    unit.start(covariates=COVARIATES, allocation=EXTERNAL)
    assert counts(FILE) == (4, 0, 0)
    assert counts(FILE) == (0, 0, 3)
    assert counts(FILE.replace("70.5,Yes", ",").replace(",,no", ",55,no")) == (1, 0, 2)

    later = FILE.replace("3,verum,1,0,", "3,verum,0,90,yes")
    errors = unit.upload(later).json()["errors"]
    assert [(error["row"], error["field"]) for error in errors] == [(4, "outcome"), (4, "weight")]
    assert counts(later, reason="Checked", dry_run=True) == (1, 1, 2)
    assert _values(unit.patients())[2] == (0, None)
    assert counts(later, reason="Checked") == (1, 1, 2)
    assert _values(unit.patients()) == [(70.5, "yes"), (55, "no"), (90, "yes")]
    assert [entry["reason"] for entry in unit.log("covariates_recorded")] == [None, "Checked"]
    assert unit.problems() == []


def test_a_covariate_without_a_column_is_reported_and_can_be_mapped(unit):
    unit.start(covariates=COVARIATES, allocation=EXTERNAL)
    renamed = FILE.replace("weight", "kg")
    report = ok(unit.upload(renamed))
    assert (report["absent_covariates"], report["ignored_columns"]) == (["weight"], ["kg"])
    assert refused(unit.upload(renamed, columns="weight:mass"), 422) == ["weight"]
    report = ok(unit.upload(renamed, columns="weight:kg"))
    assert (report["absent_covariates"], report["new_covariates"]) == ([], 2)


def test_a_decimal_comma_in_one_column_puts_a_point_in_another_in_doubt():
    design = Design(**DESIGN | CONTINUOUS | {"covariates": COVARIATES})
    data = b"patient_id;arm;value;weight\n1;verum;1.250;70,5\n"
    [fault] = read_patients(data, design, ImportOptions().choices).faults
    assert (fault.row, fault.field) == (2, "value")


def test_cells_are_read_as_spreadsheets_write_them():
    assert _read(["70,5", "−1e2", "NA", "", "0"], {}) == [70.5, -100, None, None, 0]
    assert _read(["1.250", "70.5"], {}) == [1.25, 70.5]
    assert _read(["na", "N/A", "eu"], {"levels": ["NA", "EU"]}) == ["NA", None, "EU"]
    assert _read(["1.0", "0", "nan"], {"levels": ["0", "1"]}) == ["1", "0", None]
    assert _read(["9"], {}, codes="9:missing") == [9]  # codes are the outcome's


@pytest.mark.parametrize(
    ("cells", "covariate", "cause"),
    [
        (["70 kg"], {}, "row 2: x: “70 kg” is not a number"),
        (["1,200"], {}, "row 2: x: .*decimals or thousands"),
        (["1.250", "70,5"], {}, "row 2: x: .*thousands, since row 3 has a decimal comma"),
        (["1", "inf"], {}, "row 3: x: “inf”"),
        (["1"], {"levels": ["no", "yes"]}, "row 2: x: “1” is not one of .*: no, yes"),
    ],
)
def test_a_cell_that_cannot_be_read_is_named_and_never_taken_as_missing(cells, covariate, cause):
    with pytest.raises(Invalid, match=cause):
        _read(cells, covariate)
