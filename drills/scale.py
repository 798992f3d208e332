"""Time every page, as each role, with many trials and one of the largest size."""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

import psutil

from app.cli.files import new_file
from app.store.backups import load_backup, write_backup
from app.store.database import Database
from benchmarks.harness import Client, Installation, scratch
from drills.crowd import LARGE, ROLES, write_crowd
from tests.routes import PAGES, PLACES

PROMPT_SECONDS = 1
REPORT_SECONDS = 3  # a report is worked out afresh from every patient of its look
LARGEST_PAGE = 500_000  # bytes; a list that is not paged would pass it
# Files grow with the trial, and benchmarks time them. The trial has no kits or analyses.
NOT_PAGES = re.compile(r"\.csv$|^/exports/|^/archive|^/kits|{analysis_id}")


@contextmanager
def _timing(check, what):
    start = time.perf_counter()
    yield
    check.note(f"{what}: {time.perf_counter() - start:.0f} s")


def _addresses(role, patients):
    """Every page that tests/routes admits the role to, and the searches and last pages of lists."""
    own = [path for path, roles in PAGES.items() if role in roles and not NOT_PAGES.search(path)]
    if "/patients" in own:
        searches = "search=P0001", "search=nobody", "pending=true", "flagged=true"
        own += [f"/patients?{query}" for query in (*searches, f"offset={patients - 100}")]
    if "/audit" in own:
        own += [
            f"/audit?{query}"
            for query in (
                "views=true",
                "action=look_taken",
                "search=P000100",
                "search=filler",
                f"offset={patients}",
            )
        ]
    return ["/", "/?search=small-7", "/?offset=80", "/account"] + [
        f"/trials/{LARGE}{path}" for path in own
    ]


def _time_pages(check, site, patients):
    times, failures = {}, []
    for role in ROLES:
        browser = site.browser_of(role)
        listed = browser.request("GET", f"/trials/{LARGE}/patients").body.decode()
        found = re.search(r"/patients/(\d+)", listed)
        places = PLACES | {"number": "3", "sequence": found[1] if found else "1"}
        for address in _addresses(role, patients):
            filled = re.sub(r"{(\w+).*?}", lambda m, known=places: known.get(m[1], "1"), address)
            replies = [browser.request("GET", filled) for _ in range(3)]
            seconds = [reply.seconds for reply in replies]
            times[address, role] = median(seconds), max(seconds)
            if replies[0].status >= 400 or len(replies[0].body) > LARGEST_PAGE:
                failures.append(f"{filled} ({replies[0].status}, {len(replies[0].body):,} bytes)")
    ranked = sorted(times, key=times.get, reverse=True)
    check(not failures, f"{len(times)} pages and roles open, and are small {' '.join(failures)}")
    check(
        all(
            typical < (REPORT_SECONDS if "/reports/" in address else PROMPT_SECONDS)
            for (address, _), (typical, _) in times.items()
        ),
        f"each answers within {PROMPT_SECONDS} s, or a report within {REPORT_SECONDS} s; median "
        f"{median(typical for typical, _ in times.values()) * 1000:.0f} ms, "
        f"longest single request {max(worst for _, worst in times.values()):.2f} s",
    )
    slowest = {address: (address, role) for address, role in reversed(ranked)}
    for address, role in sorted(slowest.values(), key=times.get, reverse=True)[:12]:
        check.note(f"{times[address, role][0] * 1000:5.0f} ms  {address}, as {role}")


def _time_verification(check, site):
    browser = site.browser_of("statistician")
    token = re.search(rb'name="csrf_token" value="(\w+)"', browser.request("GET", "/").body)[1]
    form = browser.headers | {"Content-Type": "application/x-www-form-urlencoded"}
    site.start_trial("beside", "permuted_blocks", 200_000)
    site.api.reconnect()
    waits, peak, process = [], 0, psutil.Process(site.server.process.pid)
    with ThreadPoolExecutor(1) as pool:
        asked = "POST", f"/trials/{LARGE}/verification", urlencode({"csrf_token": token}).encode()
        verifying = pool.submit(Client(site.server, form).request, *asked)
        while not verifying.done():
            patient = {"patient_id": str(len(waits))}
            waits.append(site.api.timed("POST", "/api/v1/trials/beside/patients", patient))
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.2)
    reply = verifying.result()
    check(b"The trial verifies" in reply.body, f"the large trial verifies in {reply.seconds:.0f} s")
    check.note(
        f"assignments meanwhile: median {median(waits or [0]) * 1000:.0f} ms, longest "
        f"{max(waits, default=0):.2f} s; the server peaks at {peak / 1e6:.0f} MB"
    )


def run(check, backend, patients, trials, keep):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        crowd, url = keep or folder / "crowd.zip", stack.enter_context(scratch(backend))
        if not crowd.exists():
            with _timing(check, "filling"), new_file(crowd) as out:
                write_crowd(out, patients, trials)
        with closing(Database(url)) as empty, crowd.open("rb") as file, _timing(check, "restoring"):
            manifest = load_backup(empty, file)
        check.note(
            ", ".join(f"{manifest.rows_in(t):,} {t}" for t in ("trials", "patients", "log_entries"))
        )
        site = Installation(stack, backend, url)
        with new_file(folder / "again.zip") as out:
            with _timing(check, "backing up"):
                write_backup(site.database, out)
            check.note(f"the backup has {out.tell() / 1e6:.0f} MB")
        _time_pages(check, site, patients)
        _time_verification(check, site)
