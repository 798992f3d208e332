"""Making an export's file."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from app.accounts.users import Actor
from app.exchange.downloads import Download, spooled
from app.exchange.exports import contents
from app.exchange.exports.formats import FORMATS, FormatName
from app.exchange.exports.table import Table
from app.store.database import Database
from app.trials import extracts
from app.trials.extracts import Extract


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

        def write(file: IO[bytes]) -> str:
            view = f"{what}, exported as {form.label}"
            with use_case(self.database, self.actor, self.trial_id, view) as extract:
                table = tabulate(extract)
                form.write(table, file)
            return f"{table.trial_id}-{table.name}.{form.extension}"

        return await spooled(form.media_type, write)
