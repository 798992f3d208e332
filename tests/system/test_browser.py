"""Chromium against a real server, from the set-up link to a verified, stopped trial."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from app.resources import EXAMPLES
from tests.support.calculating import CALCULATORS
from tests.support.servers import serving
from tests.support.unit import PASSWORD

PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=20_000)


@contextmanager
def browsing(chromium_path):
    """Pages with their own cookies. A script error, a policy breach or an outside request fails."""
    faults = []

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    def on_console(message):
        if message.type == "error" and "status of 422" not in message.text:
            faults.append(message.text)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path)

        def open_page(url, **options):
            page = browser.new_context(**options).new_page()
            page.on("request", on_request)
            page.on("console", on_console)
            page.on("pageerror", faults.append)
            page.goto(url)
            return page

        yield open_page
        browser.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def sees(page, text):
    expect(page.locator("main")).to_contain_text(text)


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
    press(page, "Activate")
    sees(page, "No patients yet")


def enroll(phone, patient_id, site=None):
    follow(phone, "seqtrial")
    press(phone, "Enrol a patient")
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
        press(page, "Record the decision")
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


def test_from_a_simulation_to_a_trial_that_drops_an_arm(chromium_path, tmp_path):
    with serving(None, "--demo", cwd=tmp_path) as server, browsing(chromium_path) as new_page:
        page = signed_in_to_demo(new_page, server)
        plan_a_trial(page)
        follow(page, "Sites and members")
        page.get_by_label("Account name").fill("demo")
        page.locator("[name=role][value=statistician]").check()
        page.get_by_label("Enrols and enters").check()
        press(page, "Save the member")
        follow(page, "Design")
        page.get_by_label("I have checked").check()
        press(page, "Activate")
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
        press(page, "Record the decision")
        sees(page, "Decided: continue without low")
        follow(page, "Verify")
        sees(page, "the same 6 assignments")


def test_from_a_sample_size_to_a_look_at_survival(chromium_path, tmp_path):
    with serving(None, "--demo", cwd=tmp_path) as server, browsing(chromium_path) as new_page:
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
        press(page, "Activate")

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


def test_from_a_search_to_a_single_arm_trial_and_from_a_look_to_a_model(chromium_path, tmp_path):
    with serving(None, "--demo", cwd=tmp_path) as server, browsing(chromium_path) as new_page:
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
        press(page, "Activate")
        follow(page, "Design")
        follow(page, "Change its size")
        page.get_by_label("Maximum number of patients").fill("40")
        press(page, "See what it would do")
        page.get_by_label("Reason for the amendment").fill("More funding")
        press(page, "Amend the trial to 40 patients")
        sees(page, "size is changed")

        follow(page, "seqtrial")
        press(page, "Fit the model")
        press(page, "Fit the model")
        expect(page.locator("main")).to_contain_text("R-hat", timeout=120_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def signed_in_to_demo(new_page, server):
    page = new_page(server.url, viewport=PHONE)
    page.get_by_label("Name").fill("demo")
    page.get_by_label("Password").fill(re.search(r"Password: +(\S+)", server.output)[1])
    press(page, "Sign in")
    return page


def test_the_demo_on_a_phone(chromium_path, tmp_path):
    with serving(None, "--demo", cwd=tmp_path) as server, browsing(chromium_path) as new_page:
        page = signed_in_to_demo(new_page, server)
        assert enroll(page, "Visitor-1", "North") in {"standard", "new"}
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
