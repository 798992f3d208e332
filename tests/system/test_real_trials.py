"""The demo's real trials, in Chromium, from a design and a file to the final report."""

import pytest

from app.resources import EXAMPLES
from tests.support.browsing import (
    browsing,
    demo_password,
    follow,
    press,
    sees,
    sign,
    signed_in_to_demo,
)
from tests.support.running import pooled_z
from tests.support.servers import serving

pytestmark = pytest.mark.xdist_group("real trials")  # one process, so that the demo is built once


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(None, "--demo", cwd=tmp_path_factory.mktemp("demo")) as started:
        yield started


class Statistician:
    def __init__(self, page, password):
        self.page, self._password = page, password

    def start(self, name):
        page = self.page
        press(page, "Design a trial")
        page.get_by_text("Start from a design file").click()
        page.locator("[type=file]").set_input_files(EXAMPLES / f"{name}.json")
        press(page, "Fill in the form")
        page.get_by_label("Short name").fill(f"{name}-again")
        press(page, "Save the draft")
        page.get_by_label("I have checked").check()
        sign(page, "Activate", self._password)

    def upload(self, lines, reason=None):
        page = self.page
        follow(page, "Import")
        file = {"name": "data.csv", "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}
        page.get_by_label("File", exact=True).set_input_files(file)
        press(page, "Upload")
        press(page, "Preview")
        if reason:
            page.get_by_label("Reason").fill(reason)
        press(page, "Import")

    def look(self):
        follow(self.page, "Looks")
        if (stale := self.page.get_by_label("I have seen that follow-up")).count():
            stale.check()
        press(self.page, "Take the look")

    def stop(self):
        follow(self.page, "Looks")
        self.page.get_by_label("Closes enrolment").check()
        self.page.get_by_label("Reason").fill("The committee has met")
        sign(self.page, "Record the decision", self._password)

    def lock(self):
        follow(self.page, "Conduct")
        self.page.get_by_label("Reason for the lock").fill("All queries are closed")
        sign(self.page, "Lock the data", self._password)

    def read_the_final_report(self):
        follow(self.page, "Reports")
        follow(self.page, "Read the final report")
        assert "provisional" not in self.page.locator("main").inner_text().lower()


@pytest.fixture
def statistician(chromium_path, server):
    with browsing(chromium_path) as new_page:
        yield Statistician(signed_in_to_demo(new_page, server), demo_password(server))


def _lines(name):
    return (EXAMPLES / f"{name}.csv").read_text().splitlines()


@pytest.mark.parametrize(
    ("name", "patients"), [("ecmo", 12), ("cream", 273), ("cgd", 128), ("progabide", 59)]
)
def test_from_import_to_final_report(statistician, name, patients):
    statistician.start(name)
    statistician.upload(_lines(name))
    statistician.stop()
    statistician.lock()
    statistician.look()
    statistician.read_the_final_report()
    sees(statistician.page, f"{patients} of at most")
    sees(statistician.page, "The data were locked")


def test_a_trial_that_stops_early_and_is_then_corrected(statistician):
    """Elmunzer et al. (2012) report pancreatitis in 52 of 307 on placebo and 27 of 295."""
    page, lines = statistician.page, _lines("indomethacin")
    statistician.start("indomethacin")
    statistician.upload(lines)
    statistician.look()
    sees(page, "The rule recommends: stop for efficacy")
    statistician.stop()

    header, first = lines[:2]
    assert ",indomethacin,1," in first
    statistician.upload([header, first.replace(",1,", ",0,")], reason="Adjudicated as no event")
    follow(page, "Dashboard")
    sees(page, "The final look is due")
    statistician.lock()
    statistician.look()
    statistician.read_the_final_report()
    sees(page, "The trial stopped for efficacy at look 1, and the final data confirm it")
    before, after = (-pooled_z((52, 307), (events, 295)) for events in (27, 26))
    row = page.get_by_role("row", name="z (positive favours indomethacin)").first
    assert row.inner_text().split()[-2:] == [f"{before:.3f}", f"{after:.3f}"]
