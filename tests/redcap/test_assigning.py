"""One assignment for each record, whatever happens on the way."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.exchange.redcap import client
from app.exchange.redcap.rounds import run_round
from app.store import redcap
from tests.support.redcap import ARMS, TOKEN, R, standing_in
from tests.support.unit import EXTERNAL, T, ok

WHY = {"reason": "Because"}


def _agree(link, *records):
    """Exactly these are enrolled, and REDCap holds each one's arm."""
    theirs = {record: ARMS[link.project.get(record, "group")] for record in records}
    return theirs == {each["patient_id"]: each["arm"] for each in link.unit.patients()}


def test_a_saved_form_gets_one_assignment_which_is_written_back(unit, link):
    strata = [{"name": "sex", "levels": ["male", "female"]}]
    unit.start(sites=["St Mary", "North"], strata=strata, covariates=[{"name": "age"}])
    site = {"site": "redcap_data_access_group"}
    link.connect(site | {"strata": {"sex": "sex"}, "covariates": {"age": "age"}})
    link.save("007", entry_complete="0", sex="1", age="61.5", dag="st_mary", name="Private")
    assert unit.patients() == []
    link.project.put("007", entry_complete="2")
    with standing_in() as elsewhere:
        for _ in range(3):
            link.notify("007", redcap_url=elsewhere.url, project_url=elsewhere.url)
        assert link.status()["waiting"] == 1
        link.run()
        link.save("007")
    assert elsewhere.requests == []
    assert _agree(link, "007")
    assert link.project.imports == [
        [{"study_id": "007", "group": link.project.get("007", "group")}]
    ]
    assert not any("name" in form.values() for form in link.project.requests)
    details = [link.patient("007")[name] for name in ("site", "strata", "covariates")]
    assert details == ["St Mary", {"sex": "female"}, {"age": 61.5}]
    [entry] = unit.log("patient_enrolled")
    assert (entry["actor"], entry["role"], entry["via"]) == ("edc", "edc", "the REDCap connector")
    status = link.status()
    assert [status[n] for n in ("patients", "agreeing", "waiting", "failing")] == [1, 1, 0, 0]
    link.save("007", sex="2")
    assert link.failures() == {"007": "other_details"}
    assert unit.problems() == []


def test_polling_catches_a_lost_trigger(unit, link):
    unit.start()
    link.connect()
    link.project.put("1", entry_complete="2")
    link.run(seconds=30)
    assert unit.patients() == []
    link.run(seconds=31)
    assert _agree(link, "1")


def test_every_kind_of_bad_reply_is_shown_and_outlived(unit, link, monkeypatch):
    unit.start()
    link.connect()
    released, enrolled = threading.Event(), []

    def silence(_):
        released.wait(5)

    with standing_in() as elsewhere:
        mishaps = [
            ("token", (403, {"error": f"No such token: {TOKEN}"})),
            ("reply", (200, "<html><body>Down for maintenance</body></html>")),
            ("reply", (307, "", ("Location", elsewhere.url))),
            ("reply", (200, [1, 2])),
            ("rejected", (200, {"error": "The API is \x00 disabled"})),
            ("unreachable", (502, "<html>Bad gateway</html>")),
            ("unreachable", lambda _: None),
            ("unreachable", silence),
        ]
        for number, (code, mishap) in enumerate(mishaps):
            link.project.mishaps["export"].append(mishap)
            with monkeypatch.context() as patch:
                patch.setattr(client, "TIMEOUT_SECONDS", 0.5 if mishap is silence else 20)
                link.enroll(str(number))
            assert (link.failures(), link.status()["waiting"]) == ({None: code}, 1)
            assert TOKEN not in str(link.status())
            link.run(seconds=6)
            enrolled.append(str(number))
            assert _agree(link, *enrolled)
    released.set()
    assert elsewhere.requests == []
    assert link.failures() == {}


def test_a_write_whose_reply_is_lost_is_not_repeated_and_a_refused_one_is(unit, link):
    unit.start()
    link.connect()
    link.project.mishaps["import"] += [lambda store: store() and None, (200, {"count": 0})]
    link.enroll("1")
    assert link.failures() == {None: "unreachable", "1": "not_written"}
    link.run(seconds=6)
    assert (link.failures(), len(link.project.imports)) == ({}, 1)
    link.enroll("2")
    assert link.failures()["2"] == "not_written"
    link.run(seconds=6)
    assert _agree(link, "1", "2")


def test_a_crash_between_assigning_and_writing_back_loses_nothing(unit, link, monkeypatch):
    unit.start()
    link.connect()

    def crash(*_):
        raise SystemExit

    with monkeypatch.context() as patch:
        patch.setattr(client.Client, "write", crash)
        with pytest.raises(SystemExit):
            link.enroll("1")
    assigned = unit.patients()
    link.run(seconds=30)  # the dead connector's lease still runs
    assert (len(assigned), link.project.imports) == (1, [])
    link.run(seconds=31)
    assert unit.patients() == assigned
    assert _agree(link, "1")


def test_connectors_take_turns_and_a_notice_that_comes_midway_is_kept(unit, link):
    unit.start()
    link.connect()
    link.project.put("1", entry_complete="2")
    link.notify("1")
    with ThreadPoolExecutor(4) as pool:
        [slow] = filter(None, pool.map(lambda _: redcap.claim(unit.database), range(4)))
    unit.wait(seconds=61)
    successor = redcap.claim(unit.database)
    run_round(slow, unit.app.state.settings)
    assert unit.patients() == []

    def saved_meanwhile(export):
        stale = export()
        link.project.put("1", cured="1")
        link.notify("1")
        return stale

    # The poll that follows finds nothing, so only the notice can bring the outcome.
    link.project.mishaps["export"] += [saved_meanwhile, (200, [])]
    run_round(successor, unit.app.state.settings)
    link.run()
    assert (link.patient("1")["outcome"], len(link.project.imports)) == (1, 1)


def test_someone_turned_away_is_enrolled_only_when_a_person_asks_again(unit, link):
    unit.start()
    link.connect()
    ok(unit.statistician.post(f"{T}/pause", json=WHY))
    link.enroll("1")
    assert "paused" in link.status()["items"][0]["failure"]["detail"]
    ok(unit.statistician.post(f"{T}/resume", json=WHY))
    link.run(minutes=2)
    link.run(days=2)
    assert (link.failures(), unit.patients()) == ({"1": "not_enrolled"}, [])
    link.ask("retry")
    assert _agree(link, "1")
    assert link.failures() == {}


def test_reconciling_finds_what_differs_and_never_assigns_or_overwrites(unit, link):
    unit.start()
    for record in "same", "renamed", "emptied", "altered", "corrected":
        link.project.put(record, entry_complete="2", cured="1")
    link.connect()
    project, written = link.project, len(link.project.imports)
    project.put("new name", **project.rows["renamed", "", ""])
    project.delete("renamed")
    project.put("emptied", group="", cured="")
    project.put("altered", group="7" if project.get("altered", "group") == "8" else "8")
    unit.outcome("corrected", 0, "Checked against the notes")
    unit.enroll("by hand")
    link.save("deleted draft")
    project.delete("deleted draft")
    link.ask("reconciliation")
    link.ask("retry")
    assert link.failures() == {
        "altered": "other_assignment",
        "by hand": "missing",
        "corrected": "different",
        "emptied": "emptied",
        "new name": "foreign",
        "renamed": "missing",
    }
    assert (link.status()["patients"], link.status()["agreeing"]) == (6, 1)
    assert [link.patient(name)["outcome"] for name in ("emptied", "corrected")] == [1, 0]
    link.connect({"status": "withdrew"})
    assert len(project.imports) == written
    link.ask("retry", record="emptied")
    assert ARMS[project.get("emptied", "group")] == link.patient("emptied")["arm"]
    assert unit.statistician.post(f"{R}/retry", json={"record": "nobody"}).status_code == 404


def test_nobody_is_assigned_unless_every_arm_can_be_written(unit, link):
    unit.start()
    link.project.variables["group"] = "allocation", "radio", "7, Placebo | 8, Active drug"
    link.project.put("1", entry_complete="2")
    for fields, cause in [
        ({}, "stands for verum"),
        ({"outcome": "curd"}, "no variable “curd”"),
        ({"ready": "[week_1_arm_1][entry_complete]"}, "no event “week_1_arm_1”"),
        ({"assignment": "study_id"}, "of its own"),
    ]:
        link.connect(fields)
        assert cause in link.status()["failure"]["detail"]
    link.connect(project_id=43)
    assert (link.failures(), unit.patients()) == ({None: "project"}, [])
    link.connect({"codes": {"group": {"8": "verum"}}})
    assert _agree(link, "1")


def test_a_trial_randomised_elsewhere_reads_the_arm_and_writes_nothing(unit, link):
    unit.start(allocation=EXTERNAL)
    link.connect({"enrolled_on": "entered"})
    link.enroll("1", entered="2024-03-01")
    assert link.failures() == {"1": "not_enrolled"}
    link.save("1", group="8")
    assert (link.patient("1")["arm"], link.patient("1")["enrolled_on"]) == ("verum", "2024-03-01")
    link.save("1", group="7")
    assert (link.failures(), link.project.imports) == ({"1": "other_assignment"}, [])


def test_a_double_blind_trial_writes_back_a_kit_and_only_for_the_eligible(unit, link):
    unit.start(blinding="double", eligibility=["Has consented"])
    link.project.variables["eligible"] = "entry", "yesno", ""
    assert link.put_setup({"assignment": "group_text"}).status_code == 422
    link.connect({"eligible": "eligible"})
    assert link.failures() == {None: "fields"}  # a list of arms cannot hold a kit
    link.connect({"eligible": "eligible", "assignment": "group_text"})
    link.enroll("1", eligible="0")
    assert link.failures() == {"1": "not_enrolled"}
    link.save("1", eligible="1", cured="1")
    [patient] = unit.patients()
    assert link.project.imports == [[{"study_id": "1", "group_text": patient["kit"]}]]
    assert (patient["outcome"], link.failures()) == (1, {})
