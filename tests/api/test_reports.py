"""Reports. Expected counts are worked out by hand from the patients that each test lists."""

import re
import zlib
from contextlib import closing
from datetime import UTC, datetime
from html import unescape
from io import BytesIO

import pytest

from app.errors import Unavailable
from app.reports.pdf import write_pdf
from app.store.migrate import open_database
from tests.support.growing import SPRT, TIMES, line, long_file
from tests.support.pages import downloads, words
from tests.support.unit import EXTERNAL, PASSWORD, SINGLE_ARM, TIMED, T, Unit, ok, refused, table

OPEN, CLOSED, FINAL = (f"{T}/reports/{p}" for p in ("looks/1/open", "looks/1/closed", "final"))
# Table 2 of Dimairo et al., BMJ 2020;369:m115.
ACE = (
    "1a 1b 2a 2b 3a 3b 3c 4a 4b 5 6a 6b 7a 7b 8a 8b 9 10 11a 11b 11c 12a 12b 12c 13a 13b 14a 14b "
    "14c 15a 15b 16 17a 17b 17c 18 19 20 21 22 23 24a 24b 25"
)
BASELINE = {
    "allocation": EXTERNAL,
    "sites": ["North", "South"],
    "strata": [{"name": "sex", "levels": ["F", "M"]}],
    "covariates": [{"name": "age"}],
}
PATIENTS = [
    ("placebo", "North", "F", 40, 0, "2024-01-05"),
    ("placebo", "North", "M", 50, 1, "2024-01-06"),
    ("placebo", "South", "F", 60, None, "2024-01-07"),
    ("placebo", "South", "F", None, None, "2024-01-08"),
    ("verum", "North", "M", 30, 1, "2024-02-01"),
    ("verum", "North", "M", 34, 1, "2024-02-02"),
    ("verum", "South", "F", 38, 0, "2024-02-03"),
]


def read(unit, path, name="statistician"):
    reply = unit.api(name).get(path)
    assert reply.status_code == 200, reply.text
    body = reply.text.partition("<body>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def post(unit, path, status=201, **body):
    return ok(unit.statistician.post(T + path, json=body), status)


def leave(unit, patient, status):
    ok(unit.edc.put(f"{T}/patients/{patient}/status", json={"status": status, "reason": "Moved"}))


@pytest.fixture
def looked(unit):
    unit.start(**BASELINE, title="<b>Bold</b>")
    for number, (arm, site, sex, age, outcome, day) in enumerate(PATIENTS, 1):
        asked = {"strata": {"sex": sex}, "covariates": {"age": age}}
        unit.enroll(f"P{number}", outcome, arm=arm, site=site, enrolled_on=day, **asked)
    leave(unit, "P3", "lost")
    leave(unit, "P7", "withdrawn")
    unit.look()
    return unit


def test_a_looks_reports_count_its_patients_and_never_change(looked):
    pooled, closed = read(looked, OPEN), read(looked, CLOSED)
    assert "7 of at most 100 patients had been randomised elsewhere, from 5 Jan 2024 to 3" in pooled
    assert "in 3 of 5 patients (60.0%)" in pooled
    assert "North 4 4 0 0 South 3 1 1 1" in pooled
    assert closed.index("The rule recommends: continue") < closed.index("CONSORT flow diagram")
    assert (
        "placebo (n = 4) Follow-up Withdrew (n = 0) Lost (n = 1) Still followed (n = 1) "
        "Analysed (n = 2) Left out, data awaited (n = 1) Left out, data missing (n = 1) "
        "Allocated to verum (n = 3) Follow-up Withdrew (n = 1) Lost (n = 0) Still followed (n = 0) "
        "Analysed (n = 3)"
    ) in closed
    assert "sex: F 3 (75%) 1 (33%)" in closed
    assert "age, mean (SD) 50.0 (10.0) 34.0 (4.00) age: not known 1 (25%) 0 (0%)" in closed
    [entry] = looked.log("look_taken")
    for report in (pooled, closed):
        assert f"entry {entry['number']} of the trial's log" in report
        assert f"seqtrial verify t --head {entry['hash']}" in report
        assert "<b>Bold</b>" in report

    post(looked, "/decisions", decision="continue", reason="Too early to say")
    post(looked, "/sites", name="East", reason="Slow enrolment")
    looked.outcome("P1", 1, "Misread")
    leave(looked, "P4", "withdrawn")
    ok(looked.upload("patient_id,arm,site,sex,age,outcome\nP8,verum,East,F,70,1\n"))
    looked.look()
    assert (read(looked, OPEN), read(looked, CLOSED)) == (pooled, closed)
    second = read(looked, CLOSED.replace("1", "2"))
    assert "8 of at most 100 patients had been randomised elsewhere." in second  # one has no day
    assert "Too early to say" in second
    assert "Added the site East" in second
    assert "Slow enrolment" not in read(looked, OPEN.replace("1", "2"))
    assert "New to look 1 New to look 2 Patients 7 1 sex: F 4 (57%) 1 (100%)" in read(looked, FINAL)


def test_the_final_report_has_every_item_and_says_what_it_lacks(looked):
    page = looked.statistician.get(FINAL).text
    assert " ".join(re.findall(r'id="item-(\w+)"', page)) == ACE
    assert "It is provisional" in page
    post(looked, "/amendments", max_patients=120, reason="A lower event rate")
    post(looked, "/decisions", decision="stop", reason="No more funding")
    looked.outcome("P4", 1)
    last, final = looked.sql("SELECT log_head FROM trials")[0][0], read(looked, FINAL)
    assert "provisional, since the data have changed" in final
    assert f"--head {last}" in final
    for expected in (
        "new or corrected data for 1 patient,",
        "At most 100 patients were planned",
        "Maximum patients: from “100” to “120”",
        "The reason recorded: No more funding",
        "verum: enrolled from 1 Feb 2024 to 3 Feb 2024",
        "placebo: 2 of 4 patients",
        "8a Random sequence Patients were randomised elsewhere",
        "19 Harms Authors to write",
    ):
        assert expected in final
    looked.look(final=True)
    final = read(looked, FINAL)
    assert "provisional" not in final.lower()
    assert "It ended short of its plan, and not on the rule" in final


def test_pages_link_to_the_reports_and_only_unblinded_views_are_logged(looked):
    looked.member("coordinator")
    listing = looked.browser("coordinator").get(f"{T}/reports").text
    assert set(re.findall(r'href="(/trials/t/reports/[^"?]*)', listing)) == {OPEN}
    browser = looked.browser("statistician")
    for path in (OPEN, CLOSED, FINAL):
        assert f'href="{path}"' in browser.get(f"{T}/reports").text
    before = len(looked.sql("SELECT 1 FROM log_entries"))
    assert downloads(browser, OPEN)
    assert "style" not in browser.get(CLOSED).text.replace("stylesheet", "")
    file = browser.get(FINAL, params={"format": "html"})
    assert file.headers["content-disposition"] == 'attachment; filename="t-final-report.html"'
    assert [entry["summary"] for entry in looked.log()[before:]] == [
        "Viewed the closed report of look 1",
        "Viewed the final report, downloaded as HTML",
    ]


def test_a_report_that_cannot_be_made_is_refused_with_the_cause(unit):
    unit.start()
    assert "No reports yet" in words(unit.browser("statistician").get(f"{T}/reports"))
    refused(unit.statistician.get(FINAL), 409)
    for number in (0, 1, 10**30):
        refused(unit.statistician.get(f"{T}/reports/looks/{number}/open"), 404)
    assert refused(unit.statistician.get(OPEN, params={"format": "docx"}), 422) == ["format"]


def test_open_reports_are_the_same_whatever_the_arms_and_whoever_asks(app, tmp_path):
    reports = set()
    for arms in ("aaaabbbbcccc", "abcabcabcaab"):
        with closing(open_database(f"sqlite:///{tmp_path}/{arms}.db")) as database:
            app.state.database, database.now = database, lambda: datetime(2025, 1, 1, tzinfo=UTC)
            unit = Unit(app, database)
            unit.start(arms=["a", "b", "c"], allocation=EXTERNAL, outcome={"kind": "continuous"})
            unit.member("coordinator")
            rows = [f"P{i},{arm},{i}\n" for i, arm in enumerate(arms)]
            ok(unit.upload("patient_id,arm,outcome\n" + "".join(rows[:9])))
            unit.look()
            post(unit, "/decisions", decision="continue", reason=arms, drop_arms=[arms[-1]])
            ok(unit.upload("patient_id,arm,outcome\n" + f"P9,a,{len(rows)}\n"))
            unit.look()
            for name in ("coordinator", "statistician"):
                text = read(unit, OPEN.replace("1", "2"), name)
                reports.add(re.sub("[0-9a-f]{64}", "", text))
    [report] = reports
    assert "the mean is 4.80" in report  # of 0 to 8, and 12


def test_reports_tell_how_a_double_blind_trial_was_conducted(unit):
    unit.draft(
        blinding="double", eligibility=["Has consented"], allocation={"kind": "permuted_blocks"}
    )
    assert unit.browser("statistician").sign(f"{T}/activate", {"checked": "on"}).status_code == 200
    for number in range(1, 9):
        unit.enroll(f"Secret{number}", number % 2, eligibility=True)
    why, flag = {"reason": "Rumour"}, {"flag": "randomized_in_error"}
    ok(unit.edc.put(f"{T}/patients/Secret2/flag", json=flag | why))
    clinician = unit.member("clinician")
    unit.give_password("clinician")
    breaking = {"password": PASSWORD} | why
    arm = ok(clinician.post(f"{T}/patients/Secret3/unblinding", json=breaking))["arm"]
    unit.look(final=True)
    ok(unit.edc.put(f"{T}/patients/Secret4/flag", json=flag | why))
    post(unit, "/decisions", decision="stop", **why)
    for step in ("/lock", "/unblinding"):
        post(unit, step, 200, **why)

    pooled, final = read(unit, OPEN), read(unit, FINAL)
    assert "Randomised (n = 8) Of whom in error (n = 1)" in pooled
    assert "Unblinded in an emergency (patient number 3)" in pooled
    assert "I approve this design" in pooled
    assert "The data were not locked" in pooled
    assert not re.search("Secret|Rumour|verum|placebo|blocks", pooled)
    for expected in (
        "Randomised (n = 8) Of whom in error (n = 2)",
        f"1 on {arm}",
        "Has consented",
        "Blocks had 4 patients",
        "The data were locked, and the trial had been unblinded",
    ):
        assert expected in final


def test_a_deterministic_rule_keeps_outcomes_out_of_the_open_report(unit):
    unit.start(allocation={"kind": "play_the_winner"})
    for number in range(6):
        unit.enroll(f"P{number}", number % 2)
    unit.look()
    assert "Outcomes are left out" in read(unit, OPEN)
    assert "Event occurred" not in read(unit, OPEN)
    assert "could foresee assignments" in read(unit, FINAL)


_TIMES = "patient_id,arm,enrolled_on,time,event\n" + "".join(
    f"P{i},{('placebo', 'verum')[i % 2]},2024-01-{i + 1:02},{(2, 100)[i % 3 == 0]},1\n"
    for i in range(12)
)
_MEANS = "patient_id,arm,outcome\n" + "".join(
    f"P{i},{('placebo', 'verum')[i % 2]},{i / 10}\n" for i in range(8)
)
# Eight have every visit, one has three, and one has a single visit.
_SERIES = long_file(
    (("placebo", "verum")[i % 2], [(t, v + (i * t * 7 + i) % 3) for t, v in line(i, TIMES[:n])])
    for i, n in enumerate([5] * 8 + [3, 1])
)
_GROWTH = {"kind": "longitudinal", "times": TIMES}
_MIXED = {"outcome": _GROWTH | {"analysis": "mixed_model"}, "max_information": 50}
_MANY = {"arms": list("abcdefg"), "monitoring": {"posterior": {"compare": "best"}}}
_CUT = {"cut_date": "2024-01-10"}


@pytest.mark.parametrize(
    ("design", "data", "look", "patients", "analyzed", "site"),
    [
        # Ten had entered by then, and of those P1, P2, P4, P5 and P7 had had the event.
        (TIMED, _TIMES, _CUT, 10, 10, "10 5 5 0"),
        (SPRT, _MEANS, {}, 8, 8, "8 8 0 0"),
        ({"outcome": _GROWTH}, _SERIES, {}, 10, 8, "10 8 2 0"),
        ({"outcome": _GROWTH}, _SERIES, {"final": True}, 10, 9, "10 9 1 0"),
        (_MIXED, _SERIES, {}, 10, 10, "10 8 2 0"),
        (SINGLE_ARM, table({"verum": (5, 13)}), {}, 13, 13, "13 13 0 0"),
        (_MANY, table(dict.fromkeys("abcdefg", (2, 4))), {"final": True}, 28, 28, "28 28 0 0"),
    ],
    ids=["events", "sprt", "slopes", "final slopes", "mixed model", "single arm", "seven arms"],
)
def test_every_kind_of_trial_has_its_reports(unit, design, data, look, patients, analyzed, site):
    unit.start(allocation=EXTERNAL, **design)
    ok(unit.upload(data))
    arms = unit.look(**look)["arms"]
    for path in (OPEN, CLOSED, FINAL):
        report = read(unit, path)
        assert f"elsewhere (n = {patients})" in report
        counts = list(map(int, re.findall(r"Analysed \(n = (\d+)\)", report)))
        assert (sum(counts), len(counts)) == (analyzed, 1 if path == OPEN else len(arms))
        assert f"All {site}" in report
    assert ("Outcomes are left out" in read(unit, OPEN)) == (len(arms) == 1)


def test_a_report_downloads_as_pdf(looked):
    reply = looked.statistician.get(OPEN, params={"format": "pdf"})
    assert reply.headers["content-type"] == "application/pdf"
    assert 'filename="t-look-1-open-report.pdf"' in reply.headers["content-disposition"]
    assert reply.content.startswith(b"%PDF-")
    assert reply.content.rstrip().endswith(b"%%EOF")


def test_the_typesetter_reads_no_file(tmp_path):
    (tmp_path / "note.txt").write_text("Not for the report")
    file = BytesIO()
    write_pdf(f'<link rel="attachment" href="{(tmp_path / "note.txt").as_uri()}">Text', file)
    streams = re.findall(rb"FlateDecode.*?stream\n(.*?)\nendstream", file.getvalue(), re.S)
    assert streams
    assert not any(b"Not for the report" in zlib.decompress(each) for each in streams)


def test_without_weasyprint_the_refusal_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "weasyprint.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(Unavailable, match="extra “pdf”"):
        write_pdf("<p>Text", BytesIO())
