"""Go just past each limit: the refusal must come at once, and name the limit."""

import io
import json
import re
from contextlib import ExitStack
from zipfile import ZIP_DEFLATED, ZipFile

from app.design import Design
from benchmarks.harness import Client, Installation
from tests.support.unit import DESIGN, SIMULATION

PROMPT_SECONDS = 2
MB = 2**20
IMPORTS = "/trials/external/imports"


def _rows(first, count):
    lines = (
        f"P{i},{DESIGN['arms'][i % 2]},{int(i % 5 < 2)}\n" for i in range(first, first + count)
    )
    return ("patient_id,arm,outcome\n" + "".join(lines)).encode()


def _workbook(megabytes):
    out = io.BytesIO()
    with ZipFile(out, "w", ZIP_DEFLATED) as file:
        file.writestr("xl/workbook.xml", b" " * (megabytes * MB))
    return out.getvalue()


def _cases():
    """The figures are those of docs/api.md, and on purpose not read from app.limits."""
    looks = [k / 101 for k in range(1, 102)]
    scenario = SIMULATION["scenarios"][0]
    yield "21 arms", "20", "/trials", DESIGN | {"arms": [f"arm {k}" for k in range(21)]}
    yield "200,001 patients planned", "200000", "/trials", DESIGN | {"max_patients": 200_001}
    yield "200,001 patients in a file", "200000", IMPORTS, _rows(0, 200_001)
    yield "101 looks planned", "100", "/trials", DESIGN | {"monitoring": {"looks": looks}}
    yield "an upload past 50 MB", "50 MB", IMPORTS, b"x" * (50 * MB + 1)
    yield "201 MB unpacked", "200 MB", IMPORTS, _workbook(201)
    yield "JSON past 1 MB", "1 MB", "/trials", DESIGN | {"description": "x" * MB}
    yield "33 levels of JSON", "32", "/trials", b"[" * 33 + b"]" * 33
    yield "100,000 levels of JSON", "32", "/trials", b"[" * 100_000 + b"]" * 100_000
    yield "1,000,001 runs", "1000000", "/simulations", SIMULATION | {"runs": 1_000_001}
    yield "501 scenarios", "500", "/simulations", SIMULATION | {"scenarios": [scenario] * 501}


def run(check, backend):
    with ExitStack() as stack:
        site = Installation(stack, backend)
        external = {"id": "external", "max_patients": 200_000, "allocation": {"kind": "external"}}
        site.start(Design(**DESIGN | external))

        def refuses(name, limit, path, body):
            reply = Client(site.server, site.api.headers).request("POST", f"/api/v1{path}", body)
            detail = json.loads(reply.body).get("detail", "")
            named = re.search(rf"\b{limit}\b", detail.replace(",", ""))
            check(
                reply.status in {409, 413, 422} and named and reply.seconds < PROMPT_SECONDS,
                f"{name}: {reply.status} in {reply.seconds * 1000:.0f} ms, “{detail}”",
            )

        for case in _cases():
            refuses(*case)

        site.api.reconnect()
        trials = site.api.json("GET", "/api/v1/trials")["items"]
        check([trial["enrolled"] for trial in trials] == [0], "nothing of those was stored")

        small = {"id": "looks", "max_patients": 5_000}
        site.start(Design(**DESIGN | external | small))
        for look in range(100):
            site.api.timed("POST", "/api/v1/trials/looks/imports", _rows(look * 20, 20))
            if look < 99:
                site.api.timed("POST", "/api/v1/trials/looks/looks")
        refuses("a 100th look that is not the last", "100", "/trials/looks/looks", {})
