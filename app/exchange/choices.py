"""What the user has said about a file: its columns, its codes, and what else could go two ways."""

import re
from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from app.errors import Invalid
from app.models import Input, Line, Output, Prose
from app.trials.overruns import OVERRUN

DateOrder = Literal["day_first", "month_first"]

_QUOTED = r'\s*"(?:[^"]|"")*"\s*'
_PIECE = rf"({_QUOTED}|[^,:]*):"
_LAST = rf"({_QUOTED}|[^,]*)(?:,|\Z)"


class Choices(Output):
    columns: dict[str, str] = Field({}, description="Each field's heading. An empty one is none.")
    codes: dict[str, str] = {}
    values: dict[str, dict[str, str]] = {}
    events: dict[str, str] = {}
    dates: DateOrder | None = None
    sheet: str = ""
    skip_unassigned: bool = False
    overrun: bool = False

    def as_options(self) -> dict[str, str]:
        """The query that says the same."""
        values = [(field, *pair) for field in self.values for pair in self.values[field].items()]
        lists = {name: getattr(self, name).items() for name in ("columns", "codes", "events")}
        options = {
            name: ",".join(":".join(map(_quoted, entry)) for entry in entries)
            for name, entries in (lists | {"values": values}).items()
        }
        options |= {"dates": self.dates or "", "sheet": self.sheet}
        options["skip_unassigned"] = "true" * self.skip_unassigned
        options["overrun"] = "true" * self.overrun
        return {name: text for name, text in options.items() if text}


class ReadingOptions(Input):
    columns: Prose = Field("", description="Where headers differ: outcome:improved,arm:rx")
    codes: Prose = Field("", description="What the outcomes mean: dead:1,alive:0,9:missing")
    values: Prose = Field("", description="What other codes mean: arm:1:placebo,age:-9:missing")
    events: Prose = Field(
        "", description="The event to take a field from, or any, last or none: outcome:day_30"
    )
    dates: DateOrder | None = Field(None, description="How to read a date such as 01/02/2024.")
    sheet: Line = Field("", description="The sheet of a workbook.")
    skip_unassigned: bool = Field(
        False, strict=False, description="Leave out records with neither an arm nor an outcome."
    )
    overrun: bool = Field(False, strict=False, description=OVERRUN)

    @property
    def choices(self) -> Choices:
        values: dict[str, dict[str, str]] = {}
        for field, text, meaning in _entries(self.values, "values", "field:code:meaning"):
            values.setdefault(field, {})[text] = meaning
        pairs = {
            name: {each[0]: each[1] for each in _entries(getattr(self, name), name, "name:value")}
            for name in ("columns", "codes", "events")
        }
        plain = self.model_dump(include={"dates", "sheet", "skip_unassigned", "overrun"})
        return Choices.model_validate(pairs | plain | {"values": values})


def _entries(text: str, option: str, form: str) -> Iterator[list[str]]:
    """A piece that holds a comma or a colon stands in double quotation marks, as in CSV."""
    entry = re.compile(_PIECE * form.count(":") + _LAST)
    seen: set[tuple[str, ...]] = set()
    while text := text.lstrip(", \t\r\n"):
        found = entry.match(text)
        written = [piece.strip() for piece in found.groups()] if found else [""]
        pieces = [*map(_unquoted, written)]
        if not (found and all(written)) or tuple(pieces[:-1]) in seen:
            part = text.partition(",")[0]
            raise Invalid.at(option, f"“{part}” is repeated, or is not of the form {form}.")
        seen.add(tuple(pieces[:-1]))
        yield pieces
        text = text[found.end() :]


def _unquoted(piece: str) -> str:
    return piece[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, piece) else piece


def _quoted(piece: str) -> str:
    bare = re.fullmatch(r'[^,:"]+', piece) and piece == piece.strip()
    return piece if bare else '"{}"'.format(piece.replace('"', '""'))
