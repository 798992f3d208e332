"""A report as a file that needs no server, for the pages and the API alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Literal

from app.accounts.users import Actor
from app.exchange.downloads import Download, spooled
from app.reports.pdf import write_pdf
from app.resources import STATIC
from app.store.database import Database
from app.trials.reports.closed import closed_report
from app.trials.reports.final import final_report
from app.trials.reports.pooled import open_report
from app.web.report_views import Document, closed_document, final_document, open_document
from app.web.templating import templates

FileFormat = Literal["html", "pdf"]
MEDIA_TYPES: dict[FileFormat, str] = {"html": "text/html", "pdf": "application/pdf"}
_STYLES = ("paper.css", "report.css")


def standalone(document: Document) -> str:
    return templates.get_template("reports/file.html").render(
        document=document,
        tables={table.name: table for table in document.tables},
        styles="\n".join((STATIC / name).read_text(encoding="utf-8") for name in _STYLES),
        **document.context,
    )


@dataclass(frozen=True)
class Reporter:
    """With no format, its documents are for a page."""

    database: Database
    actor: Actor
    trial_id: str
    format: FileFormat | None

    def open(self, number: int) -> Document:
        return open_document(open_report(self.database, self.actor, self.trial_id, number))

    def closed(self, number: int) -> Document:
        report = closed_report(self.database, self.actor, self.trial_id, number, self._copy)
        return closed_document(report)

    def final(self) -> Document:
        return final_document(final_report(self.database, self.actor, self.trial_id, self._copy))

    @property
    def _copy(self) -> str:
        return f", downloaded as {self.format.upper()}" if self.format else ""

    async def download(self, make: Callable[[], Document]) -> Download:
        form = self.format or "html"

        def write(file: IO[bytes]) -> str:
            document = make()
            if form == "pdf":
                write_pdf(standalone(document), file)
            else:
                file.write(standalone(document).encode())
            return f"{document.file_stem}.{form}"

        return await spooled(MEDIA_TYPES[form], write)
