"""Walk the demo as each role, at phone and desktop width, with axe-core and the keyboard.

python -m drills.accessibility PATH/TO/axe.min.js [FOLDER FOR SCREENSHOTS]
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from app.demo import PEOPLE
from tests.support.browsing import PHONE, signed_in_to_demo
from tests.support.servers import serving

WIDTHS = {"phone": PHONE, "desktop": {"width": 1280, "height": 800}}
# Every kind of outcome is seen by the statistician. Other roles' pages differ by blinding alone.
COMMON = "blind", "winner"
NOT_PAGES = re.compile(r"\.(csv|json)|csv=|format=|/exports/|/archive$|^/docs|\?")

AXE = """async () => (await axe.run({resultTypes: ["violations"]})).violations.map(
  v => `${v.impact} ${v.id}: ${v.nodes[0].html.slice(0, 140)}`)"""
# Whatever can be used must be in the order of the Tab key, and in the document's own order.
OUT_OF_REACH = """() => [...document.querySelectorAll(
    "a, button, input, select, textarea, summary, [role=button]")]
  .filter(e => e.checkVisibility() && !e.disabled)
  .filter(e => e.tabIndex !== 0 || e.matches("a:not([href])"))
  .map(e => `serious keyboard: ${e.outerHTML.slice(0, 140)}`)"""


def kind_of(path, name):
    """One page of each kind is enough."""
    if path.startswith("/trials/") and path.split("/")[2] not in COMMON:
        if name != "demo" or not re.fullmatch(r"/trials/\w+(/patients(/\d+)?|/looks/\d+)?", path):
            return None
    elif name != "demo" and path.startswith(("/calculators", "/simulations", "/designs")):
        return None
    return re.sub(r"/\d+", "/N", path)


def check(page, axe):
    page.evaluate(axe)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width, size in WIDTHS.items():
        page.set_viewport_size(size)
        found = page.evaluate(AXE) + page.evaluate(OUT_OF_REACH)
        if page.evaluate("document.documentElement.scrollWidth") > size["width"]:
            found.append("serious overflow: the page is wider than the screen")
        yield width, found


def walk(page, base, name, axe, folder):
    waiting, seen, findings = ["/"], {"/", None}, []
    for path in waiting:
        if (status := page.goto(base + path).status) != 200:
            findings.append(f"serious link: {name} is led to {path}, which gives {status}")
        links = page.locator("a[href^='/']").evaluate_all(
            "all => all.map(a => a.pathname + a.search)"
        )
        for link in links:
            if not NOT_PAGES.search(link) and (kind := kind_of(link, name)) not in seen:
                seen.add(kind)
                waiting.append(link)
        for width, found in check(page, axe):
            findings += [f"{each} ({name}, {width}, {path})" for each in found]
            if folder:
                file = f"{name}{path.replace('/', '-')}-{width}.png"
                page.screenshot(path=Path(folder) / file, full_page=True)
    print(f"{name}: {len(waiting)} pages", *findings, sep="\n  ", flush=True)
    return findings


def main(axe_file, folder=None):
    axe, findings = Path(axe_file).read_text(), []
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(None, "--demo", cwd=scratch) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def new_page(url, **options):
            page = browser.new_context(**options).new_page()
            page.goto(url)
            findings.extend(each for _, found in check(page, axe) for each in found)
            return page

        for name in PEOPLE:
            findings += walk(
                signed_in_to_demo(new_page, server, name), server.url, name, axe, folder
            )
    serious = [each for each in findings if each.startswith(("serious", "critical"))]
    print(f"{len(serious)} serious findings, and {len(findings) - len(serious)} lesser ones.")
    sys.exit(bool(serious))


if __name__ == "__main__":
    main(*sys.argv[1:])
