import re

from app.trials import long_logs
from tests.support.unit import DESIGN, T, ok


def listed(response):
    return re.findall(r'<span><a href="/trials/([\w-]+)">', response.text)


def test_trials_are_paged_and_searched_with_the_running_ones_first(unit):
    unit.start()
    for number in range(11):
        draft = {"id": f"d{number}", "title": f"Étude {number}"}
        ok(unit.statistician.post("/trials", json=DESIGN | draft), 201)
    browser = unit.browser("statistician")
    first = browser.get("/")
    assert listed(first) == ["t", *(f"d{number}" for number in range(10, 1, -1))]
    assert listed(browser.get(re.search(r'href="(\S+)">Next', first.text)[1])) == ["d1", "d0"]
    assert listed(browser.get("/", params={"search": "éTUDE 1"})) == ["d10", "d1"]
    assert "No trial matches" in browser.get("/", params={"search": "<b>"}).text


def test_those_who_follow_progress_are_told_while_a_look_is_due(unit):
    unit.start(max_patients=8, monitoring={"looks": [0.5, 1]})
    for role in ("coordinator", "clinician"):
        unit.member(role)
    browsers = {name: unit.browser(name) for name in ("statistician", "coordinator", "clinician")}

    def told():
        pages = {name: browser.get("/?search=other").text for name, browser in browsers.items()}
        return [name for name, page in pages.items() if "A look is due" in page]

    for number in range(4):
        unit.enroll(f"P{number}", number % 2 if number else None)
    assert told() == []
    unit.outcome("P0", 1)
    assert told() == ["statistician", "coordinator"]
    assert unit.log("viewed") == []
    unit.look()
    assert told() == []


def test_a_pharmacist_is_led_to_the_kits(unit):
    unit.draft(blinding="double")
    unit.member("pharmacist")
    assert 'href="/trials/t/kits"' in unit.browser("pharmacist").get("/").text


def test_a_long_log_is_verified_on_request_and_one_at_a_time(unit, monkeypatch):
    unit.start()
    browser, page = unit.browser("statistician"), f"{T}/verification"
    head = re.search(r"<code>(\w{64})</code>", browser.get(page).text)[1]
    monkeypatch.setattr(long_logs, "LONGEST_PROMPT_LOG", 1)
    warned = browser.get(page).text
    assert "can take a minute" in warned
    assert "The trial verifies" not in warned
    assert "still holds the entry" in browser.submit(page, {"head": head}).text
    assert "cut short" in browser.submit(page, {"head": "0" * 64}).text
    assert browser.submit(page, {"head": "abc"}).status_code == 422
    with long_logs._turn:
        assert browser.submit(page).status_code == 429
