"""Files of measurements at visits, long and wide."""

import pytest

from app.design import Design
from app.errors import Invalid
from app.exchange.patient_files import ImportOptions, read_patients
from tests.support.unit import DESIGN, EXTERNAL, T, ok, refused

OUTCOME = {"kind": "longitudinal", "name": "Weight", "unit": "kg", "times": [2, 4, 6]}
LONG = "patient_id,arm,time,value\n"
ROWS = [("B", [(2, 1.5), (4, None), (6, 3)]), ("A", [(2, 7)]), ("C", [])]
BODY = "B,verum,1.5,missed,3\nA,placebo,7,,NA\nC,verum,,,\n"


def _read(text, times=(2, 4, 6), **options):
    design = Design(
        **DESIGN | {"outcome": OUTCOME | {"times": list(times)}, "allocation": EXTERNAL}
    )
    file = read_patients(text.encode(), design, ImportOptions(**options).choices)
    if file.faults:
        raise Invalid.of(file.faults)
    return [(r.patient_id, [(m.time, m.value) for m in r.outcome or ()]) for r in file.rows]


def _faults(response):
    refused(response, 422)
    return [(error["row"], error["field"]) for error in response.json()["errors"]]


@pytest.mark.parametrize(
    "headings",
    [
        *("2,4,6", "t2,T4,t6", "value_2,value_4,value.6", "Week 2,wk4,6 weeks"),
        'weight_2,Weight (week 4),"Weight, week 6 (kg)"',
    ],
)
def test_a_wide_file_names_visits_by_their_times(headings):
    assert _read(f"patient_id,arm,{headings}\n{BODY}") == ROWS


def test_the_layouts_agree_however_they_are_written():
    rows = "B;verum;6;3\nA;placebo;2;7\nb;Verum;2;1,5\nC;verum;;\nB;verum;4,2;-9\nA;placebo;4;\n"
    assert _read("Patient ID;arm;Week;Outcome\n" + rows, codes="-9:missed") == ROWS
    assert _read("patient_id,arm,t1,t2,t3\n" + BODY, columns="2:t1,4:t2,value_6:t3") == ROWS
    assert _read("patient_id,arm,first,t4,t6\n" + BODY, columns="2:first") == ROWS
    close = "patient_id,arm,x 15,x 1.5\nA,verum,1,2\n"
    assert _read(close, (1.5, 15), columns="1.5:x 1.5,15:x 15") == [("A", [(1.5, 2), (15, 1)])]


@pytest.mark.parametrize(
    ("headings", "times", "columns", "cause"),
    [
        ("t1,t2,t3", (2, 4, 6), "", "t1: No visit is at this time"),
        ("t1,t2,t3", (0, 1, 2, 3), "", "or count the visits"),
        ("visit 2,visit 4,visit 6", (2, 4, 6), "", "Name each visit's column"),
        ("month 2,month 4,month 6", (2, 4, 6), "", "Name each visit's column"),
        ("time_2,value_2,t4", (2, 4, 6), "", "value_2: Duplicate visit: “time_2”"),
        ("a,b,c", (2, 4, 6), "3:a", "“3” is not a visit's time"),
        ("a,b,c", (2, 4, 6), "2:a,t2:b", "Week 2 is given twice"),
        ("a,b,c", (2, 4, 6), "2:a,4:a", "same column"),
        ("a,b,c", (2, 4, 6), "2:d", "No such column"),
    ],
)
def test_a_doubtful_heading_is_not_guessed(headings, times, columns, cause):
    with pytest.raises(Invalid, match=cause):
        _read(f"patient_id,arm,{headings}\n{BODY}", times, columns=columns)


def test_a_file_has_a_limit(monkeypatch):
    monkeypatch.setattr("app.exchange.layouts.visits.MOST_MEASUREMENTS", 6)
    with pytest.raises(Invalid, match="in parts"):
        _read(f"patient_id,arm,2,4,6\n{BODY}")


def test_later_files_merge_in(unit):
    unit.start(outcome=OUTCOME, allocation=EXTERNAL)
    first = LONG + "B,verum,2.5,1\nA,placebo,2,7\nB,verum,4,2\nC,verum,,\n"
    counts = ("rows", "new_patients", "new_outcomes", "corrected_outcomes", "unchanged")
    report = ok(unit.upload(first))
    assert [report[name] for name in counts] == [4, 3, 3, 0, 0]
    assert report["single_measurement"] == ["A"]
    logged = len(unit.log("outcome_recorded"))
    assert ok(unit.upload(first))["unchanged"] == 4
    wide = "patient_id,arm,week 2,week 6\nB,verum,1,\nA,placebo,,5\n"
    report = ok(unit.upload(wide))
    assert [report[name] for name in counts] == [2, 0, 1, 0, 1]
    assert report["single_measurement"] == []
    assert report["visit_columns"] == {"Week 2": "week 2", "Week 4": None, "Week 6": "week 6"}
    assert len(unit.log("outcome_recorded")) == logged + 1
    assert _faults(unit.upload(wide.replace(",1,", ",0,"))) == [(2, "week 2")]
    changed = LONG + "B,verum,2.5,1\nB,verum,6,4\nB,verum,4,3\n"
    assert _faults(unit.upload(changed)) == [(4, "value")]
    report = ok(unit.upload(changed, reason="Checked against the notes"))
    assert [report[name] for name in counts] == [3, 0, 1, 1, 1]
    patients = unit.patients()
    assert [patient["patient_id"] for patient in patients] == ["B", "A", "C"]
    assert [tuple(each.values()) for each in patients[0]["outcome"]] == [(2.5, 1), (4, 3), (6, 4)]
    assert unit.problems() == []


def test_every_wrong_cell_is_named_and_nothing_is_stored(unit):
    unit.start(outcome=OUTCOME, allocation=EXTERNAL, covariates=[{"name": "age"}])
    rows = ["A,verum,2,1,50", "A,verum,2.4,2,", "A,placebo,4,1,51", "B,verum,2,high,"]
    rows += ["B,verum,soon,1,", "B,verum,,1,", "B,verum,8,1,"]
    reply = unit.upload("patient_id,arm,time,value,age\n" + "\n".join(rows))
    fields = [(3, "time"), (4, "arm"), (4, "age"), (5, "value"), (6, "time"), (7, "time")]
    assert _faults(reply) == [*fields, (8, "time")]
    assert "time 2.4 and time 2 (row 2) of “A” both belong to week 2" in reply.text
    reply = unit.upload("patient_id,arm,t2,t4\nA,verum,x,y\nB,verum,1,2\nB,verum,1,2\n")
    assert _faults(reply) == [(2, "t2"), (2, "t4"), (4, "patient_id")]
    assert unit.patients() == []


def test_the_patients_file_reads_back(unit):
    design = {"outcome": OUTCOME, "allocation": EXTERNAL, "covariates": [{"name": "age"}]}
    unit.start(**design)
    rows = "B,verum,2.2,-1.5,,\nB,verum,6,missed,50,2020-01-01\nC,placebo,,,,\n"
    ok(unit.upload("patient_id,arm,time,value,age,enrolled_on\n" + rows))
    file = unit.browser("statistician").get(f"{T}/patients.csv").content
    assert len(file.splitlines()) == 4
    ok(unit.statistician.post("/trials", json=DESIGN | design | {"id": "copy"}), 201)
    ok(unit.statistician.post("/trials/copy/activate"))
    ok(unit.statistician.post("/trials/copy/imports", content=file))
    copies = ok(unit.statistician.get("/trials/copy/patients"))["items"]
    for name in ("patient_id", "arm", "outcome", "visits", "covariates", "enrolled_on"):
        assert [each[name] for each in copies] == [each[name] for each in unit.patients()]
    assert copies[0]["covariates"] == {"age": 50}
