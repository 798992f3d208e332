"""REDCap's exports and CDISC ODM."""

from pathlib import Path

import pytest

from app.errors import Invalid
from app.exchange.readers import read_table
from tests.support.importing import group, item, odm, outcomes, read, subject
from tests.support.unit import CONTINUOUS, TIMED

SAMPLES = Path(__file__).parents[3] / "shared" / "formats"
VISITS = {"outcome": {"kind": "longitudinal", "times": [0, 2, 4]}}
RAW = """study_no,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,\
redcap_data_access_group,arm,race___1,race___2,weight,dead,visit_complete
01,baseline_arm_1,,,north,1,0,1,70,,2
01,week_2_arm_1,,,north,,,,71,0,2
01,week_4_arm_1,,,north,,,,72,1,2
01,week_4_arm_1,drugs,1,north,,,,,,
02,baseline_arm_2,,,south,2,1,0,80,,2
02,week_2_arm_2,,,south,,,,,0,2
"""
LABELLED = """"Study no.","Event Name","Repeat Instrument","Repeat Instance","Data Access Group",\
Arm,"Race (choice=Asian)","Race (choice=Black)",Weight,"Dead?",Complete?
01,"Baseline (Arm 1: Adults)",,,North,Placebo,Unchecked,Checked,70,,Complete
01,"Week 2 (Arm 1: Adults)",,,North,,,,71,No,Complete
01,"Week 4 (Arm 1: Adults)",,,North,,,,72,Yes,Complete
01,"Week 4 (Arm 1: Adults)",Drugs,1,North,,,,,,
02,"Baseline (Arm 2: Children)",,,South,Verum,Checked,Unchecked,80,,Complete
02,"Week 2 (Arm 2: Children)",,,South,,,,,No,Complete
"""
CODES = "arm:1:placebo,arm:2:verum"


def _series(file):
    return [[(each.time, each.value) for each in row.outcome or ()] for row in file.rows]


@pytest.mark.parametrize(
    ("data", "column", "event"), [(RAW, "dead", "week_4"), (LABELLED, "Dead?", "Week 4")]
)
def test_a_records_rows_become_one_patient(data, column, event):
    design = {"sites": ["North", "South"], "covariates": [{"name": "weight"}]}
    design["strata"] = [{"name": "race", "levels": ["Asian", "Black"]}]
    options = {"columns": f"outcome:{column}", "values": f"{CODES},race:1:Asian,race:2:Black"}
    with pytest.raises(Invalid, match=r"weight: Has values at several.*outcome: Has values at"):
        read(data, design, **options)
    file = read(data, design, events=f"outcome:{event},weight:baseline", **options)
    assert [(*row[1:4], *row[5:8]) for row in file.rows] == [
        ("01", 0, "North", 1, {"race": "Black"}, {"weight": 70}),
        ("02", 1, "South", None, {"race": "Asian"}, {"weight": 80}),
    ]
    last = outcomes(data, columns=f"outcome:{column}", values=CODES, events="outcome:last")
    assert last == [("01", 0, 1), ("02", 1, 0)]
    none = outcomes(data, columns=f"outcome:{column}", values=CODES, events="outcome:none")
    assert none == [("01", 0, None), ("02", 1, None)]
    with pytest.raises(Invalid, match="no value at “week_9”"):
        read(data, columns=f"outcome:{column}", values=CODES, events="outcome:week_9")
    with pytest.raises(Invalid, match="row 4: outcome: Differs from row 3"):
        read(data, columns=f"outcome:{column}", values=CODES, events="outcome:any")


@pytest.mark.parametrize("data", [RAW, LABELLED])
def test_events_are_visits_if_they_name_a_time_or_are_given_one(data):
    with pytest.raises(Invalid, match=r"(?i)“baseline.*names none of the visits"):
        read(data, VISITS, columns="value:weight", values=CODES)
    file = read(data, VISITS, columns="value:weight", values=f"{CODES},time:baseline:0")
    assert _series(file) == [[(0, 70), (2, 71), (4, 72)], [(0, 80)]]
    assert file.named_visits
    file = read(data, VISITS, columns="value:weight", values=f"{CODES},time:baseline:missing")
    assert _series(file) == [[(2, 71), (4, 72)], []]


def test_an_unticked_box_is_not_taken_for_no_event():
    with pytest.raises(Invalid, match="nobody filled in"):
        read(RAW, columns="outcome:race___1", values=CODES)
    stated = outcomes(RAW, columns="outcome:race___1", values=CODES, codes="0:0")
    assert stated == [("01", 0, 0), ("02", 1, 1)]


def test_the_last_follow_up_keeps_its_time_and_event_together():
    data = "id,redcap_repeat_instance,arm,time,event\nA,,verum,,\nA,1,,30,0\nA,2,,45,1\n"
    [row] = read(data, TIMED, events="event:last").rows
    assert (row.outcome.time, row.outcome.event) == (45, 1)
    with pytest.raises(Invalid, match="row 5: event: Give both"):
        read(data + "A,3,,60,\n", TIMED, events="event:last")


def test_once_the_columns_are_moved_the_first_is_not_taken_for_the_record():
    data = "form_complete,arm,outcome,redcap_event_name,no\n2,verum,,a,A\n2,verum,,a,B\n0,,1,b,B\n"
    with pytest.raises(Invalid, match="patient_id: No such column"):
        read(data)
    assert outcomes(data, columns="patient_id:no") == [("A", 1, None), ("B", 1, 1)]


def _enrolled(key, *more):
    return subject(key, group(item("IT.ARM", "verum"), *more))


def test_transactions_are_applied_in_order():
    """By the rules of ODM 1.3.2, section 2.9."""
    first = "".join(_enrolled(key, item("outcome", 1)) for key in "ABCDEFG")
    later = [
        subject("A", group(item("outcome", 0)), "Update"),
        subject("B", group('<ItemData ItemOID="outcome" IsNull="Yes"/>'), "Upsert"),
        subject("C", "", "Remove"),
        subject("D", group('<ItemData ItemOID="outcome" TransactionType="Remove"/>'), "Context"),
        subject("E", group(item("outcome", 0)), "Context"),
        subject("F", '<FormData FormOID="F" TransactionType="Remove"/>', "Context"),
        _enrolled("F"),
        subject("G", group('<ItemDataInteger ItemOID="outcome"> 0 </ItemDataInteger>'), "Update"),
    ]
    file = read(odm(first, "".join(later)))
    expected = {"A": 0, "B": None, "D": None, "E": 1, "F": None, "G": 0}
    assert {row.patient_id: row.outcome for row in file.rows} == expected
    assert "takes back nothing" in file.notes[-1]
    with pytest.raises(Invalid, match="given twice"):
        read(odm(first, _enrolled("A", item("outcome", 0))))


def test_code_lists_and_sites_are_read_by_their_names():
    codes = "".join(
        f'<CodeListItem CodedValue="{code}"><Decode><TranslatedText>{word}</TranslatedText>'
        "</Decode></CodeListItem>"
        for code, word in {1: "No", 2: "Yes"}.items()
    )
    study = (
        '<Study><MetaDataVersion><ItemDef OID="I1" Name="Outcome"><CodeListRef CodeListOID="C"/>'
        f'</ItemDef><CodeList OID="C">{codes}</CodeList></MetaDataVersion></Study>'
        '<AdminData><Location OID="L2" Name="South"/></AdminData>'
    )
    vendor = f'<x:Old xmlns:x="urn:x">{item("I1", 2)}</x:Old>'
    body = '<SiteRef LocationOID="L2"/>' + group(item("arm", "verum"), item("I1", 1), vendor)
    data = odm(subject("A", body), study=study)
    [row] = read(data, {"sites": ["North", "South"]}).rows
    assert (row.site, row.outcome) == ("South", 0)
    assert outcomes(data, CONTINUOUS) == [("A", 1, 1.0)]  # a score keeps its number


def test_repeats_and_events_of_odm_are_visits():
    repeats = (group(item("time", t), item("value", t + 5), repeat=t) for t in (2, 4))
    data = odm(_enrolled("A") + subject("A", "".join(repeats)))
    assert _series(read(data, VISITS)) == [[(2, 7), (4, 9)]]
    events = "".join(
        f'<StudyEventData StudyEventOID="SE.WEEK{t}">{group(item("value", t + 5))}</StudyEventData>'
        for t in (2, 4)
    )
    assert _series(read(odm(_enrolled("A") + subject("A", events)), VISITS)) == [[(2, 7), (4, 9)]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (odm(), "no subjects"),
        (odm(_enrolled("A"))[:-9], "cut short"),
        (odm(_enrolled("A")).replace("v1.3", "v2.0"), "Only ODM 1.3"),
        (odm(_enrolled("A"), _enrolled("A")).replace('"S"', '"T"', 1), "two studies"),
        (odm(subject("A", item("arm", "verum"))), "out of place"),
        (odm(_enrolled("A", item("outcome", 7))), "For “A”: “7”"),
        ("<html><body>Sign in</body></html>", "not CDISC ODM"),
        ('<?xml version="1.0" encoding="shift_jis"?><ODM/>', "UTF-8"),
    ],
)
def test_a_broken_odm_file_names_the_cause(data, cause):
    with pytest.raises(Invalid, match=cause):
        read(data)


@pytest.mark.skipif(not SAMPLES.exists(), reason="other projects' sample files are absent")
def test_the_samples_of_redcapr_and_odmlib_are_read():
    """The expected values were read off the files."""
    options = {"columns": "arm:sex,value:bp_systolic", "events": "value:last"}
    options["values"] = "arm:0:placebo,arm:1:verum"
    for name in "redcap-repeating.csv", "redcap-repeating-odm-1.3.1.xml":
        read_rows = outcomes((SAMPLES / name).read_bytes(), CONTINUOUS, **options)
        assert read_rows == [("1", 0, 112), ("2", 1, 114)]
    table = read_table((SAMPLES / "odm-1.3.2-snapshot.xml").read_bytes(), len)
    first = dict(zip(table.header[1], next(table.rows)[1], strict=True))
    assert [first[name] for name in ("SubjectKey", "IT.AGE", "IT.PT_BMI")] == [
        "SS_0001",
        "56",
        "27",
    ]
