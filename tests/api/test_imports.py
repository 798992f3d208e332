import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import Invalid
from app.exchange.choices import Choices, ReadingOptions
from tests.support.importing import outcomes, read
from tests.support.unit import CONTINUOUS, EXTERNAL, TIMED, T, ok, refused

CLEAN = "patient_id,arm,outcome\n007,placebo,1\nZoë,verum,0\n3,verum,\n"
ROWS = [("007", 0, 1), ("Zoë", 1, 0), ("3", 1, None)]


def _read(data, outcome=None, **options):
    return outcomes(data, {"outcome": {"kind": "binary", **(outcome or {})}}, **options)


def _faults(response):
    refused(response, 422)
    return [(error["row"], error["field"]) for error in response.json()["errors"]]


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " , ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n,,\n", ",,\n")),
        "Outcomes, by arm\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        'Patient ID,Note,ARM,Outcome\n007,"a,\nb",Placebo,Yes\nZoë,,VERUM,no\n3,,verum,N/A\n',
        "patient_id;arm;outcome\n007;placebo;1,0\nZoë;verum;0,0\n3;verum;.\n",
        "patient_id,arm,outcome\n007,placebo,success\nZoë,verum,No event\n3,verum,NA\n",
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(data):
    assert _read(data) == ROWS


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"PK\x03\x04", "CSV"),
        (CLEAN.encode() + b"4\xe9,verum,1\n", "encoding of line 5"),
        ("patient_id,arm,outcome\n", "no rows"),
        ("id,arm,outcome\n1,verum,1\n", "patient_id: No such column among id, arm, outcome"),
        ("patient_id,arm,outcome,Outcome\n1,verum,1,0\n", "Several columns"),
        ('patient_id,arm,outcome,note\n1,verum,1,"open\n2,verum,1,\n', "row 2: .*quotation"),
        ("patient_id,arm,outcome\n1,verum,0,5\n", "row 2: .*4 values"),
        ("patient_id,arm,outcome\n1,verum\n", "row 2: .*2 values"),
        ("patient_id,arm,outcome\n1,verum,dead\n", "row 2: outcome: “dead”"),
        ("patient_id,arm,outcome\n1,verum,1\nTotal,verum,1\n", "row 3: .*sums up"),
        ("patient_id,arm,outcome\n1.23E+11,verum,1\n", "spreadsheet has rounded"),
    ],
)
def test_a_broken_or_ambiguous_file_names_the_cause(data, cause):
    with pytest.raises(Invalid, match=cause):
        _read(data)


def test_a_coding_that_could_go_either_way_must_be_stated():
    header = "patient_id,arm,outcome\n"
    with pytest.raises(Invalid, match="success"):
        _read(header + "1,verum,success\n", {"higher_is_better": False})
    with pytest.raises(Invalid, match="“no”"):
        _read(header + "1,verum,no\n", {"event_label": "No", "no_event_label": "Yes"})
    with pytest.raises(Invalid, match="what 1 stands for"):
        _read(header + "1,verum,1\n2,verum,2\n", codes="2:1")
    stated = _read(
        "id,rx,outcome\n1,verum,1\n2,verum,2\n3,verum,9\n",
        codes="1:0, 2:1, 9:missing",
        columns="patient_id:id,arm:rx",
    )
    assert [outcome for *_, outcome in stated] == [0, 1, None]


def test_other_codes_are_stated_too_and_may_hold_commas():
    design = {"covariates": [{"name": "age"}], "strata": [{"name": "sex", "levels": ["f", "m"]}]}
    data = 'patient_id,arm,sex,"Age, years: now",x,x\n="007",1,0,-9,0,"Dead, day 30"\n'
    options = {"columns": 'Age:"Age, years: now",outcome:x#2', "codes": '"dead, day 30":1'}
    with pytest.raises(Invalid, match="as in arm:1:NAME"):
        read(data, design, **options)
    [row] = read(data, design, values="arm:1:verum,sex:0:F,age:-9:missing", **options).rows
    assert (row.patient_id, row.arm, row.outcome) == ("007", 1, 1)
    assert (row.strata, row.covariates) == ({"sex": "f"}, {})


@given(*[st.dictionaries(st.text('a ,:"', min_size=1), st.text('b ,:"'), max_size=3)] * 2)
def test_a_mapping_survives_being_written_as_options(columns, codes):
    choices = Choices(columns=columns, codes=codes, values={"arm": codes} if codes else {})
    assert ReadingOptions(**choices.as_options()).choices == choices


def test_numbers_that_a_program_has_dressed_up_are_read():
    texts = "1,200.5", "1.200,5", "1\u00a0200,5", "1'200.5"
    rows = "".join(f"{i}.0;verum;{text}\n" for i, text in enumerate(texts, 1))
    read_rows = outcomes("patient_id;arm;value\n" + rows, CONTINUOUS)
    assert read_rows == [(patient, 1, 1200.5) for patient in "1234"]


def _days(*texts, **options):
    rows = "".join(f"{i};verum;1;1;{text}\n" for i, text in enumerate(texts))
    file = read("patient_id;arm;time;event;enrolled_on\n" + rows, TIMED, **options)
    return [str(row.enrolled_on) for row in file.rows]


def test_the_order_of_day_and_month_comes_from_the_file_or_the_user():
    plain = (
        "2020-02-01",
        "2020/2/1 09:30",
        "20200201",
        "01FEB2020",
        "Feb 1, 2020",
        "1 February 2020",
    )
    assert {*_days(*plain)} == {"2020-02-01"}
    assert _days("01/02/2020", "13.02.2020") == ["2020-02-01", "2020-02-13"]
    assert _days("01/02/2020", "2/13/2020") == ["2020-01-02", "2020-02-13"]
    assert _days("01/02/2020", dates="day_first") == ["2020-02-01"]
    for texts in ["01/02/2020"], ["13/02/2020", "02/13/2020"]:
        with pytest.raises(Invalid, match="day or the month"):
            _days(*texts)
    for text in "01/02/20", "43862", "2020-02-30":
        with pytest.raises(Invalid, match=text):
            _days(text, dates="day_first")


def test_a_trial_with_its_own_rule_needs_only_identifiers_and_outcomes():
    design = {"allocation": {"kind": "complete"}, "sites": ["North", "South"]}
    design["strata"] = [{"name": "sex", "levels": ["f", "m"]}]
    for data in "patient_id,outcome\nA,1\n", "patient_id,outcome,arm,site,sex\nA,1,,,\n":
        [row] = read(data, design).rows
        assert (row.arm, row.site, row.strata, row.outcome) == (None, None, {}, 1)


def test_every_bad_row_is_listed_and_nothing_is_stored(unit):
    unit.start(allocation=EXTERNAL, sites=["North", "South"], max_patients=2)
    rows = [
        "1,verum,1,North",
        "2,aspirin,2,North",
        "1,verum,0,North",
        ",verum,1,East",
        "5,verum,1,South",
        "6,verum,1,South",
    ]
    assert _faults(unit.upload("\n".join(["patient_id,arm,outcome,site", *rows]))) == [
        *[(3, "arm"), (3, "outcome"), (4, "patient_id")],
        *[(5, "patient_id"), (5, "site"), (7, "patient_id")],
    ]
    assert unit.patients() == []
    assert unit.log("file_imported") == []


def test_a_dry_run_reports_and_stores_nothing(unit):
    unit.start(allocation=EXTERNAL)
    report = ok(unit.upload(CLEAN, dry_run=True))
    assert (report["new_patients"], report["new_outcomes"]) == (3, 2)
    assert refused(unit.upload(CLEAN, dryrun=True), 422) == ["dryrun"]
    assert unit.patients() == []


def test_a_later_file_adds_outcomes_and_corrects_only_with_a_reason(unit):
    unit.start(allocation=EXTERNAL)
    ok(unit.upload(CLEAN))
    assert ok(unit.upload(CLEAN))["unchanged"] == 3
    assert len(unit.log("file_imported")) == 1

    later = "patient_id,arm,outcome\n007,placebo,\nZoë,verum,1\n3,verum,0\n"
    assert _faults(unit.upload(later)) == [(3, "outcome")]
    assert _faults(unit.upload(later.replace("placebo", "verum"), reason="x")) == [(2, "arm")]
    report = ok(unit.upload(later, reason="Adjudicated"))
    assert (report["new_outcomes"], report["corrected_outcomes"], report["unchanged"]) == (1, 1, 1)
    assert [patient["outcome"] for patient in unit.patients()] == [1, 1, 0]
    assert unit.problems() == []


def test_a_trial_with_its_own_rule_takes_outcomes_from_a_file_but_no_patient_or_arm(unit):
    unit.start(allocation={"kind": "randomized_play_the_winner"})
    arms = [unit.enroll(f"P{i}")["arm"] for i in range(3)]
    other = {"placebo": "verum", "verum": "placebo"}[arms[0]]
    header = "patient_id,arm,outcome\n"
    assert refused(unit.upload(f"{header}P0,{other},1\nP9,verum,1"), 422) == ["arm", "patient_id"]
    rows = "".join(f"P{i},{arm},{i % 2}\n" for i, arm in enumerate(arms))
    assert ok(unit.upload(header + rows))["new_outcomes"] == 3
    assert [(p["arm"], p["outcome"]) for p in unit.patients()] == [
        *zip(arms, [0, 1, 0], strict=True)
    ]
    unit.enroll("next")
    balls = 1 + sum((arm == "verum") == (i == 1) for i, arm in enumerate(arms))
    assert unit.log("patient_enrolled")[-1]["facts"]["probabilities"][1] == pytest.approx(balls / 5)
    assert unit.problems() == []


@pytest.mark.parametrize("day", ["soon", "01/02/2024", "2999-01-01", "2024-01-01"])
def test_days_of_enrolment_that_nothing_needs_never_stand_in_the_way(unit, day):
    unit.start(allocation=EXTERNAL)
    unit.enroll("1", arm="verum")
    data = f"patient_id,arm,outcome,enrolled_on\n1,verum,1,{day}\n"
    assert ok(unit.statistician.post(f"{T}/preview/imports", content=data))["errors"] == []
    assert refused(unit.upload(data, columns="enrolled_on:enrolled_on"), 422)
    report = ok(unit.upload(data))
    assert (report["new_outcomes"], report["ignored_columns"]) == (1, ["enrolled_on"])
    assert "were left out" in report["notes"][-1]
