"""Making an export's file.

It is written in full before its first byte is sent. So a slow client keeps no snapshot open, the
view is in the log by then, and a failure is an error and never a file that ends early.
"""

import asyncio
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any

from app.accounts.users import Actor
from app.errors import Unavailable
from app.exchange.exports import contents
from app.exchange.exports.formats import FORMATS, FormatName
from app.exchange.exports.table import Table
from app.store.database import Database
from app.trials import extracts
from app.trials.extracts import Extract

# Further exports wait here, holding none of the threads and connections that assignments need.
_WRITERS = ThreadPoolExecutor(2, "export")
_CHUNK = 1 << 18


@dataclass(frozen=True)
class Download:
    """The file has no name on disk, and is gone once it is closed."""

    name: str  # a trial's id and fixed words, which need no escaping in a header
    media_type: str
    file: IO[bytes]
    size: int

    @property
    def headers(self) -> dict[str, str]:
        disposition = f'attachment; filename="{self.name}"'
        return {"Content-Disposition": disposition, "Content-Length": str(self.size)}

    def chunks(self) -> Iterator[bytes]:
        with self.file:
            self.file.seek(0)
            yield from iter(partial(self.file.read, _CHUNK), b"")


@dataclass(frozen=True)
class Exporter:
    database: Database
    actor: Actor
    trial_id: str
    format: FormatName

    async def patients(self) -> Download:
        return await self._export("the patients", extracts.of_patients, contents.patients)

    async def outcomes(self) -> Download:
        return await self._export("the outcomes", extracts.of_patients, contents.outcomes)

    async def look(self, number: int) -> Download:
        steps = partial(extracts.of_look, number=number), partial(contents.look, number=number)
        return await self._export(f"the data of look {number}", *steps)

    async def audit(self) -> Download:
        return await self._export("the audit trail", extracts.of_log, contents.audit)

    async def _export(
        self,
        what: str,
        use_case: Callable[[Database, Actor, str, str], AbstractContextManager[Extract[Any]]],
        tabulate: Callable[[Extract[Any]], Table],
    ) -> Download:
        form = FORMATS[self.format]

        def spool() -> Download:
            view = f"{what}, exported as {form.label}"
            with ExitStack() as on_failure:
                file = on_failure.enter_context(TemporaryFile(buffering=_CHUNK))
                with use_case(self.database, self.actor, self.trial_id, view) as extract:
                    table = tabulate(extract)
                    form.write(table, file)
                    size = file.seek(0, os.SEEK_END)
                on_failure.pop_all()
            name = f"{table.trial_id}-{table.name}.{form.extension}"
            return Download(name, form.media_type, file, size)

        try:
            return await asyncio.wrap_future(_WRITERS.submit(spool))
        except OSError as error:
            cause = f"The export cannot be written to the temporary folder: {error.strerror}."
            raise Unavailable(cause) from error
