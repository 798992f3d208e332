"""Finding the column of each field in a file's header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from app.errors import Fault
from app.exchange.codings import unescaped
from app.exchange.delimited import Row
from app.models import header_key


class Header:
    """It gathers what is wrong, so that every missing column is reported at once."""

    def __init__(
        self,
        row: Row,
        mapping: Mapping[str, str],
        aliases: Mapping[int, Sequence[str]] | None = None,
        usual: Mapping[str, int] | None = None,
    ) -> None:
        """`mapping` has the headings that the user gave for fields; an empty one means none.

        `aliases` are other names of columns. `usual` is where the file's format keeps a field.
        """
        self.number, self.names = row[0], [*map(unescaped, row[1])]
        self.mapping, self.usual = mapping, usual or {}
        self.fields: list[str] = []  # those that were looked for
        self.taken: set[int] = set()
        self.faults: list[Fault] = []
        self._columns: dict[str, list[int]] = {}
        self._by_alias: dict[str, list[int]] = {}
        for i, name in enumerate(self.names):
            self._columns.setdefault(header_key(name), []).append(i)
            for key in {*map(header_key, (aliases or {}).get(i, ()))}:
                self._by_alias.setdefault(key, []).append(i)

    def named(self, heading: str) -> list[int]:
        """The columns that answer to a heading. `Weight#2` is the second that is called so."""
        key = header_key(heading)
        found = (self._columns.get(key) or self._by_alias.get(key, [])) if key else []
        if not found and (nth := re.fullmatch(r"(.+)#([1-9][0-9]{0,4})", heading, re.DOTALL)):
            return self._columns.get(header_key(nth[1]), [])[int(nth[2]) - 1 :][:1]
        return found

    def find(self, field: str, *aliases: str, optional: bool = False) -> dict[str, int]:
        """The field with its column, from 0, if it has one."""
        self.fields.append(field)
        given = self.mapping.get(field)
        headings = [field, *aliases] if given is None else [given]
        found: list[int] = next(filter(None, map(self.named, headings)), [])
        # Separators do not matter, but for telling “week 1.5” from “week 15”.
        found = [i for i in found if self.names[i] == given] or found
        if given is None and not found and field in self.usual:
            found = [self.usual[field]] if self.usual[field] not in self.taken else []
        if len(found) == 1:
            return {field: self.take(found[0])}
        if found:
            which = " or ".join(self.references[i][:40] for i in found[:3])
            self.refuse(field, f"Several columns have this name. Choose {which} in columns.")
        elif given or not optional:
            advice = f"Name it in columns, as in {field}:NAME."
            self.refuse(field, f"No such column among {self.listed}. {advice}")
        return {}

    def take(self, position: int) -> int:
        if position in self.taken:
            twice = f"Two fields cannot come from the same column, “{self.names[position][:64]}”."
            self.faults.append(Fault("columns", twice))
        self.taken.add(position)
        return position

    def refuse(self, field: str, message: str) -> None:
        self.faults.append(Fault(field, message, self.number or None))

    @property
    def references(self) -> dict[int, str]:
        """For each column with a heading, the words that name it and no other."""
        references, seen = dict[int, str](), Counter[str]()
        for i, name in enumerate(self.names):
            if key := header_key(name):
                seen[key] += 1
                references[i] = f"{name}#{seen[key]}" if len(self._columns[key]) > 1 else name
        return references

    @property
    def listed(self) -> str:
        return ", ".join(name[:40] for name in self.names[:20])

    @property
    def left(self) -> dict[int, str]:
        """The columns that no field has taken."""
        return {i: name for i, name in enumerate(self.names) if name and i not in self.taken}
