"""Chromium against a real server, from the set-up link to a verified, stopped trial."""

import re

import pytest
from playwright.sync_api import expect

from app.resources import EXAMPLES
from tests.support.browsing import (
    PHONE,
    browsing,
    demo_password,
    follow,
    press,
    sees,
    sign,
    signed_in_to_demo,
)
from tests.support.calculating import CALCULATORS
from tests.support.servers import serving
from tests.support.unit import PASSWORD

on_the_demo = pytest.mark.xdist_group("demo")  # one process, so that it is built once


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(None, "--demo", cwd=tmp_path_factory.mktemp("demo")) as started:
        yield started


def choose_password(page):
    page.get_by_label("New password").fill(PASSWORD)
    page.get_by_label("The same again").fill(PASSWORD)
    press(page, "Save and sign in")
    sees(page, "Your password is set")


def design_a_trial(page):
    press(page, "Design a trial")
    page.get_by_label("Short name").fill("ward")
    page.get_by_label("Title").fill("Ward trial")
    page.locator("[name=max_patients]").fill("40")
    page.locator("[name='binary.event_label']").fill("Infected")
    page.locator("[name='binary.no_event_label']").fill("Clear")
    page.locator("[name='binary.higher_is_better']").select_option(label="The event is bad")
    page.get_by_label("Stay on an arm").check()
    page.locator("[name='monitoring.looks']").fill("0.5, 0.2")
    press(page, "Save the draft")
    sees(page, "needs more information")
    page.locator("[name='monitoring.looks']").fill("0.5, 1")
    expect(page.locator("#plan")).to_contain_text("1.969")  # updates as one types
    press(page, "Save the draft")

    follow(page, "Sites and members")
    page.get_by_label("New site").fill("North")
    press(page, "Add the site")
    page.get_by_label("Account name").fill("nurse")
    page.get_by_label("Enrols and enters").check()
    page.get_by_label("North").check()
    press(page, "Save the member")
    sees(page, "clinician at North")
    follow(page, "Design")
    page.get_by_label("I have checked").check()
    sign(page, "Activate", PASSWORD)
    sees(page, "No patients yet")


def enroll(phone, patient_id, site=None, trial="ward"):
    follow(phone, "seqtrial")
    phone.locator(f"[href$='/{trial}/enroll']").last.click()
    phone.get_by_label("Patient identifier").fill(patient_id)
    if site:
        phone.get_by_label("Site").select_option(site)
    press(phone, "Continue")
    press(phone, "Enrol and get the assignment")
    return phone.locator("#arm").inner_text()


def enter(phone, patient_id, words):
    follow(phone, "seqtrial")
    follow(phone, patient_id)
    phone.get_by_label(words).check()
    press(phone, "Save the outcome")
    expect(phone.locator("#outcome")).to_have_text(words)


def treat_patients(phone):
    first = enroll(phone, "N-1")
    enter(phone, "N-1", "Clear")
    assert enroll(phone, "N-2") == enroll(phone, "N-3") == first
    enter(phone, "N-3", "Clear")
    enter(phone, "N-2", "Clear")
    phone.get_by_text("Correct the outcome").click()
    phone.get_by_label("Infected").check()
    phone.get_by_label("Reason for the correction").fill("The culture came back")
    press(phone, "Save the correction")
    assert enroll(phone, "N-4") != first
    enter(phone, "N-4", "Infected")
    enroll(phone, "N-5")
    phone.get_by_text("Mark as withdrawn or lost").click()
    phone.get_by_label("Lost to follow-up").check()
    phone.get_by_label("Reason for the status").fill("Left the ward")
    press(phone, "Save the status")
    sees(phone, "None is expected")


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)  # the demo is on SQLite
def test_from_the_set_up_link_to_a_verified_stop(chromium_path, database_url):
    with serving(database_url) as server, browsing(chromium_path) as new_page:
        page = new_page(re.search(r"http\S+/setup/\S+", server.output)[0])
        page.get_by_label("Name").fill("statistician")
        choose_password(page)
        follow(page, "Accounts")
        page.get_by_label("It stands in audit trails").fill("nurse")
        press(page, "Add the account")
        phone = new_page(
            page.locator("#link").inner_text(), viewport=PHONE, java_script_enabled=False
        )
        choose_password(phone)

        follow(page, "seqtrial")
        design_a_trial(page)
        treat_patients(phone)
        expect(page.locator("#enrolled")).to_have_text("5")  # with no reload

        follow(page, "Looks")
        press(page, "Take the look")
        sees(page, "The rule recommends: continue")
        page.get_by_label("Closes enrolment").check()
        page.get_by_label("Reason").fill("The drug was withdrawn")
        sign(page, "Record the decision", PASSWORD)
        sees(page, "Decided: stop")
        expect(page.locator("figure > svg")).to_have_count(4)
        follow(phone, "seqtrial")
        sees(phone, "Enrolment has closed")

        follow(page, "Audit trail")
        sees(page, "Corrected “Clear” to “Infected”")
        sees(page, "The culture came back")
        follow(page, "Verify")
        sees(page, "the same 5 assignments")


def plan_a_trial(page):
    press(page, "Simulate designs")
    page.locator("[name=arms]").fill("usual\nlow\nhigh")
    page.locator("[name=strata]").fill("age: child, adult")
    page.get_by_label("Each arm is as likely as").check()
    page.locator("[name='thompson.burn_in']").fill("6")
    page.get_by_label("Stop, or drop arms").check()
    page.get_by_label("True success rates").fill("0.3, 0.3, 0.3/0.6")
    page.locator("[name=runs]").fill("1000000")
    press(page, "Simulate")
    expect(page.locator("#progress")).to_contain_text("Running", timeout=120_000)
    press(page, "Cancel")
    follow(page, "Open it in the form again")
    page.locator("[name='thompson.update_every']").fill("20")
    page.locator("[name=runs]").fill("1000")
    page.get_by_label("At most 200 patients").first.uncheck()
    page.get_by_label("Calibrate its threshold").check()
    press(page, "Simulate")
    expect(page.locator("main")).to_contain_text("The goal is met", timeout=120_000)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    with page.expect_download() as download:
        follow(page, "Download the report")
    assert "Simulation report" in download.value.path().read_text()
    press(page, "Make a draft trial of A")
    sees(page, "Update every: 20")


@on_the_demo
def test_from_a_simulation_to_a_trial_that_drops_an_arm(chromium_path, server):
    with browsing(chromium_path) as new_page:
        page = signed_in_to_demo(new_page, server)
        plan_a_trial(page)
        follow(page, "Sites and members")
        page.get_by_label("Account name").fill("demo")
        page.locator("[name=role][value=statistician]").check()
        page.get_by_label("Enrols and enters").check()
        press(page, "Save the member")
        follow(page, "Design")
        page.get_by_label("I have checked").check()
        sign(page, "Activate", demo_password(server))
        for number in range(6):
            page.goto(f"{server.url}/trials/plan/enroll")
            page.get_by_label("Patient identifier").fill(str(number))
            page.get_by_label("adult").check()
            press(page, "Continue")
            press(page, "Enrol and get the assignment")
            sees(page, "age: adult")
            failed = page.locator("#arm").inner_text() == "low"
            page.get_by_label("Did not respond" if failed else "Responded").check()
            press(page, "Save the outcome")
        follow(page, "Looks")
        press(page, "Take the look")
        sees(page, "The probability that low is better than usual is 0.020")  # SciPy: 0.01966
        page.get_by_label("Continue", exact=True).check()
        page.locator("[name=drop_arms][value=low]").check()
        page.get_by_label("Reason").fill("Nobody responded")
        sign(page, "Record the decision", demo_password(server))
        sees(page, "Decided: continue without low")
        follow(page, "Verify")
        sees(page, "the same 6 assignments")


@on_the_demo
def test_from_a_sample_size_to_a_look_at_survival(chromium_path, server):
    with browsing(chromium_path) as new_page:
        page = signed_in_to_demo(new_page, server)
        press(page, "Find a sample size")
        page.get_by_label("Time to an event").check()
        page.locator("[name='time_to_event.hazard_ratio']").fill("0.5")
        page.locator("[name=looks]").fill("1")
        # Schoenfeld: 4 (1.96 + 1.2816)² / (ln 2)² is 87.5. It updates as one types.
        expect(page.locator(".figures")).to_contain_text("88 events")
        press(page, "Start a design from this")
        page.get_by_label("Short name").fill("survival")
        page.locator("[name='time_to_event.event_label']").fill("Died")
        page.locator("[name='time_to_event.unit']").select_option("months")
        page.get_by_label("Randomised elsewhere").check()
        press(page, "Save the draft")
        page.get_by_text("What to try").click()
        page.get_by_label("Runs").fill("500")
        press(page, "Check the design")
        expect(page.locator("#check")).to_contain_text("No scenario shows", timeout=120_000)
        page.get_by_label("I have checked").check()
        sign(page, "Activate", demo_password(server))

        follow(page, "Import")
        rows = "patient_id,arm,time,event\nA,control,1,1\nB,treatment,2,1\nC,control,3,0\n"
        file = {"name": "rows.csv", "mimeType": "text/csv", "buffer": rows.encode()}
        page.get_by_label("File", exact=True).set_input_files(file)
        press(page, "Upload")
        press(page, "Preview")
        press(page, "Import")
        follow(page, "Looks")
        press(page, "Take the look")
        # The treatment has 1 event for 1/3 + 1/2 expected, with a variance of 2/9 + 1/4.
        sees(page, "z = −0.243")
        sees(page, "Kaplan-Meier")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@on_the_demo
def test_from_a_search_to_a_single_arm_trial_and_from_a_look_to_a_model(chromium_path, server):
    with browsing(chromium_path) as new_page:
        page = signed_in_to_demo(new_page, server)
        follow(page, "Search for a design")
        page.get_by_label("The design to show").select_option("simon.minimax")
        sees(page, "Treat 18 patients")  # Simon (1989)
        press(page, "Start a trial with this design")
        expect(page.get_by_role("heading", name="Allocation")).to_be_hidden()
        page.get_by_label("Fail in the end").fill("9")
        sees(page, "above alpha")
        page.get_by_label("Fail in the end").fill("10")
        press(page, "Save the draft")
        page.get_by_label("I have checked").check()
        sign(page, "Activate", demo_password(server))
        follow(page, "Design")
        follow(page, "Change its size")
        page.get_by_label("Maximum number of patients").fill("40")
        press(page, "See what it would do")
        page.get_by_label("Reason for the amendment").fill("More funding")
        sign(page, "Amend the trial to 40 patients", demo_password(server))
        sees(page, "size is changed")

        follow(page, "seqtrial")
        press(page, "Fit the model")
        press(page, "Fit the model")
        expect(page.locator("main")).to_contain_text("R-hat", timeout=120_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@on_the_demo
def test_the_demo_on_a_phone(chromium_path, server):
    with browsing(chromium_path) as new_page:
        page = signed_in_to_demo(new_page, server)
        assert enroll(page, "Visitor-1", "North", "winner") in {"standard", "new"}
        follow(page, "seqtrial")
        press(page, "Open the dashboard")
        sees(page, "z = 2.828")

        follow(page, "Import")
        page.get_by_label("File", exact=True).set_input_files(EXAMPLES / "ecmo.csv")
        press(page, "Upload")
        sees(page, "Which column holds this?")
        follow(page, "Upload another file")
        page.get_by_label("File", exact=True).set_input_files(EXAMPLES / "indomethacin.csv")
        press(page, "Upload")
        press(page, "Preview")
        sees(page, "The file says nothing new")
        press(page, "Import")
        sees(page, "Imported")

        page.goto(f"{server.url}/calculators/boundaries")
        page.get_by_label("Fractions of").fill("0.5, 0.501, 1")
        sees(page, "1.9687")

        trial_pages = (
            "",
            "/work",
            "/patients",
            "/patients/1",
            "/looks",
            "/looks/1",
            "/design",
            "/team",
            "/audit",
            "/verification",
        )
        for path in (
            "/",
            "/designs/new",
            *CALCULATORS,
            "/simulations",
            "/simulations/new",
            *(f"/trials/winner{p}" for p in trial_pages),
            *(f"/trials/cgd{p}" for p in ("", "/patients", "/patients/1", "/looks", "/looks/3")),
        ):
            page.goto(server.url + path)
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path

        page.goto(f"{server.url}/docs")
        sees(page, "/calculators")


@on_the_demo
def test_a_double_blind_trial_from_a_kit_to_final_unblinding(chromium_path, server):
    password, trial = demo_password(server), f"{server.url}/trials/blind"
    with browsing(chromium_path) as new_page:
        ward = signed_in_to_demo(new_page, server, "clinician", java_script_enabled=False)
        ward.goto(f"{trial}/enroll")
        expect(ward.get_by_label("Patient identifier")).to_be_focused()
        # By keyboard alone: the site, two of the three criteria, and the severity.
        ward.keyboard.type("Visitor-2")
        for key in ["Tab", "N", "Tab", "Space", "Tab", "Space", "Tab", "Tab", "Space", "Enter"]:
            ward.keyboard.press(key)
        sees(ward, "Not confirmed: Is not pregnant")
        ward.get_by_label("Is not pregnant").check()
        press(ward, "Continue")
        press(ward, "Enrol and get the assignment")
        kit, patient = ward.locator("#kit").inner_text(), ward.url
        expect(ward.locator("#arm")).to_have_count(0)
        ward.get_by_text("Emergency unblinding").click()
        ward.get_by_label("Why it is needed").fill("Anaphylaxis")
        sign(ward, "Show the treatment", password)
        arm = ward.locator("#arm").inner_text()

        pharmacy = signed_in_to_demo(new_page, server, "pharmacist")
        pharmacy.goto(trial)
        pharmacy.get_by_label("Kit or patient").fill(kit)
        press(pharmacy, "Find")
        expect(pharmacy.locator(".rows > li")).to_have_text(re.compile(f"Visitor-2.*{arm}", re.S))

        page = signed_in_to_demo(new_page, server)
        page.goto(f"{trial}/looks")
        page.get_by_label("Closes enrolment").check()
        page.get_by_label("Reason").fill("Funding ended")
        sign(page, "Record the decision", password)
        sees(page, "1 emergency unblinding")
        follow(page, "Conduct")
        page.get_by_label("Reason for the lock").fill("All queries are closed")
        sign(page, "Lock the data", password)
        page.get_by_label("Reason for unblinding").fill("For the final report")
        sign(page, "Unblind the trial", password)
        ward.goto(patient)
        expect(ward.locator("#arm")).to_have_text(arm)
