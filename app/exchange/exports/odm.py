"""A table as a CDISC ODM 1.3.2 snapshot, with its metadata.

A row is an item group, and a column is an item whose OID and name are the column's. The other OIDs
have a colon, which no column's name has.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import IO, Any
from uuid import uuid4

from app import __version__
from app.exchange.exports.markup import DECLARATION, escaped
from app.exchange.exports.table import Column, Table, Type, iso

_TYPES = {
    Type.TEXT: "text",
    Type.INTEGER: "integer",
    Type.NUMBER: "double",  # ODM's float has no exponent
    Type.BOOLEAN: "boolean",
    Type.DATE: "date",
    Type.DATETIME: "datetime",
}


def write(table: Table, file: IO[bytes]) -> None:
    writer = _Writer(table)
    file.write(writer.head())
    for text in writer.data():
        file.write(text.encode())
    # Only now are the lengths of the texts known. The head has room for them.
    file.seek(0)
    file.write(writer.head())


class _Writer:
    def __init__(self, table: Table) -> None:
        self._table, self._file_oid = table, uuid4()
        self._oid, self._study = escaped(table.name), escaped(table.trial_id)
        self._items = {
            i: escaped(column.name)
            for i, column in enumerate(table.columns)
            if column.name != table.subject
        }
        self._lengths = dict.fromkeys(self._items, 1)

    def head(self) -> bytes:
        table, title = self._table, escaped(self._table.title)
        lines = [
            f'{DECLARATION}<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" ODMVersion="1.3.2" '
            f'FileType="Snapshot" FileOID="{self._file_oid}" '
            f'CreationDateTime="{iso(table.created)}" '
            f'SourceSystem="seqtrial" SourceSystemVersion="{__version__}">',
            f'<Study OID="{self._study}">',
            f"<GlobalVariables><StudyName>{title}</StudyName>"
            f"<StudyDescription>{title}</StudyDescription>"
            f"<ProtocolName>{self._study}</ProtocolName></GlobalVariables>",
            *self._metadata(),
            "</Study>\n",
        ]
        return "\n".join(lines).encode()

    def _metadata(self) -> Iterator[str]:
        table, oid = self._table, self._oid
        named = f'Name="{escaped(table.label)}"'
        yield f'<MetaDataVersion OID="MDV:{oid}" {named}>'
        if table.subject:
            yield f'<Protocol><StudyEventRef StudyEventOID="SE:{oid}" Mandatory="Yes"/></Protocol>'
            yield f'<StudyEventDef OID="SE:{oid}" {named} Repeating="No" Type="Common">'
            yield f'<FormRef FormOID="F:{oid}" Mandatory="Yes"/></StudyEventDef>'
            yield f'<FormDef OID="F:{oid}" {named} Repeating="No">'
            yield f'<ItemGroupRef ItemGroupOID="IG:{oid}" Mandatory="Yes"/></FormDef>'
        yield (
            f'<ItemGroupDef OID="IG:{oid}" {named} Repeating="{"Yes" if table.repeats else "No"}" '
            f'IsReferenceData="{"No" if table.subject else "Yes"}">'
        )
        yield from (f'<ItemRef ItemOID="{item}" Mandatory="No"/>' for item in self._items.values())
        yield "</ItemGroupDef>"
        yield from (_item(table.columns[i], self._lengths[i]) for i in self._items)
        yield from (_code_list(column) for column in table.columns if column.codes)
        yield "</MetaDataVersion>"

    def data(self) -> Iterator[str]:
        table, oid = self._table, self._oid
        version = f'StudyOID="{self._study}" MetaDataVersionOID="MDV:{oid}"'
        if table.subject is None:
            yield f"<ReferenceData {version}>\n"
            yield from self._groups(table.rows)
            yield "</ReferenceData>\n</ODM>\n"
            return
        yield f"<ClinicalData {version}>\n"
        for key, rows in groupby(table.rows, itemgetter(table.names.index(table.subject))):
            yield (
                f'<SubjectData SubjectKey="{escaped(str(key))}">'
                f'<StudyEventData StudyEventOID="SE:{oid}"><FormData FormOID="F:{oid}">\n'
                f"{''.join(self._groups(rows))}</FormData></StudyEventData></SubjectData>\n"
            )
        yield "</ClinicalData>\n</ODM>\n"

    def _groups(self, rows: Iterable[Sequence[Any]]) -> Iterator[str]:
        lengths = self._lengths
        for number, row in enumerate(rows, 1):
            key = f' ItemGroupRepeatKey="{number}"' if self._table.repeats else ""
            items = []
            for i, item in self._items.items():
                if row[i] is None:
                    items.append(f'<ItemData ItemOID="{item}" IsNull="Yes"/>')
                    continue
                if len(text := _written(row[i])) > lengths[i]:
                    lengths[i] = len(text)
                items.append(f'<ItemData ItemOID="{item}" Value="{escaped(text)}"/>')
            group = f'<ItemGroupData ItemGroupOID="IG:{self._oid}"{key}>'
            yield f"{group}{''.join(items)}</ItemGroupData>\n"


def _written(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return iso(value) if isinstance(value, date) else str(value)


def _translated(text: str) -> str:
    return f"<TranslatedText>{escaped(text)}</TranslatedText>"


def _item(column: Column, length: int) -> str:
    name, kind = escaped(column.name), "text" if column.word else _TYPES[column.type]
    size = f' Length="{length}"'.ljust(20) if kind == "text" else ""
    codes = f'<CodeListRef CodeListOID="CL:{name}"/>' if column.codes else ""
    return (
        f'<ItemDef OID="{name}" Name="{name}" DataType="{kind}"{size}>'
        f"<Question>{_translated(column.label)}</Question>{codes}</ItemDef>"
    )


def _code_list(column: Column) -> str:
    name = escaped(column.name)
    items = "".join(
        f'<CodeListItem CodedValue="{code}"><Decode>{_translated(words)}</Decode></CodeListItem>'
        for code, words in column.codes.items()
    )
    return f'<CodeList OID="CL:{name}" Name="{name}" DataType="integer">{items}</CodeList>'
