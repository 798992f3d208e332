"""From a page that needs no server to a PDF.

Typesetting is seconds of pure Python, which in the web process would hold up every assignment.
"""

import subprocess
import sys
from typing import IO

from app.errors import Unavailable
from app.reports import typesetter

_SECONDS = 300


def write_pdf(html: str, file: IO[bytes]) -> None:
    command = [sys.executable, "-P", typesetter.__file__]
    try:
        done = subprocess.run(command, input=html.encode(), capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        late = f"The PDF was not ready within {_SECONDS} seconds. Download the report as HTML."
        raise Unavailable(late) from None
    if done.returncode == typesetter.MISSING:
        raise Unavailable(
            "This server cannot make PDFs: that needs seqtrial's extra “pdf” (WeasyPrint) and the "
            "library Pango. Download the report as HTML, which a browser can print."
        )
    if done.returncode:
        # Its own words could quote the report, and so are kept out of the server's log.
        raise Unavailable(
            f"Typesetting failed with status {done.returncode}. Download the report as HTML."
        )
    file.write(done.stdout)
