"""Reading the clinical data of CDISC ODM 1.3, as a row for each subject, event and repeat."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from sys import intern

from app.errors import Fault, Invalid
from app.exchange.delimited import Row
from app.exchange.readers.markup import CHUNK, Attributes, Budget, Markup, past_limit
from app.exchange.readers.table import LONGEST_HEADING, Table
from app.limits import MAX_FILE_CELLS, MAX_FILE_COLUMNS, MAX_FILE_ROWS

# The columns before those of the items.
KEYS = "SubjectKey", "StudyEventOID", "RepeatKey", "SiteRef"

_START = re.compile(rb"[\xef\xbb\xbf\xff\xfe\s]*(?=<(\?xml|!|([\w.-]+:)?ODM\b|html\b))", re.I)
_LEVELS = {"StudyEventData": "StudyEvent", "FormData": "Form", "ItemGroupData": "ItemGroup"}
_TRANSACTIONS = {"", "Insert", "Update", "Remove", "Upsert", "Context"}
_MOST_ELEMENTS = 2_000_000  # more than fit in an upload, at the length of real ones
_MOST_DEFINED = 200_000  # items, codes and sites
_LONGEST_VALUE = 1_000

_Key = tuple[str, str]  # an OID and a repeat key
_Path = tuple[_Key, ...]  # of an event, a form and a group, as far as they are open
_NO_EVENT = "", "1"


def is_xml(data: bytes) -> bool:
    return bool(_START.match(data[:1000].replace(b"\0", b"")))


@dataclass(slots=True)
class _Subject:
    study: str
    line: int
    site: str = ""
    groups: dict[_Path, tuple[int, dict[str, str]]] = field(default_factory=dict)


class _Document:
    """Applies transactions in the order in which they are written (ODM 1.3.2, section 2.9)."""

    def __init__(self) -> None:
        self.markup, self.budget = Markup(self._start, self._end), Budget(_MOST_ELEMENTS)
        self.subjects: dict[str, _Subject] = {}
        self.items: dict[str, None] = {}  # in order of first appearance
        self.names: dict[str, str] = {}
        self.code_list_of: dict[str, str] = {}
        self.code_lists: dict[str, dict[str, str]] = {}
        self.sites: dict[str, str] = {}
        self.removals = 0
        self._prefix: str | None = None
        # Each open element, with its attributes and the transaction that it states or inherits.
        self._open: list[tuple[str, Attributes, str]] = []
        self._subject: _Subject | None = None
        self._path: _Path = ()
        self._paths: dict[_Path, _Path] = {}  # so that subjects share them
        self._groups = self._defined = 0

    def _fault(self, message: str) -> Invalid:
        return Invalid.of([Fault("file", message, self.markup.line)])

    def _required(self, attributes: Attributes, name: str) -> str:
        if not (value := attributes.get(name, "").strip()):
            raise self._fault(f"An element has no {name}.")
        return value[:LONGEST_HEADING]

    def _root(self, prefix: str, tag: str, attributes: Attributes) -> None:
        namespace = attributes.get(f"xmlns:{prefix}" if prefix else "xmlns", "")
        if tag != "ODM":
            what = f"This is XML or HTML that starts with <{tag[:40]}>, and not CDISC ODM."
            raise Invalid.at("file", f"{what} Save the table as CSV or xlsx.")
        if namespace and not re.search(r"cdisc\.org/ns/odm/v1\.[23]", namespace):
            raise Invalid.at("file", f"Only ODM 1.3 is read, and this is {namespace[:80]}.")
        self._prefix = prefix

    def _start(self, name: str, attributes: Attributes) -> None:
        prefix, _, tag = name.rpartition(":")
        if self._prefix is None:
            self._root(prefix, tag, attributes)
        parent, above, inherited = self._open[-1] if self._open else ("document", {}, "")
        if prefix != self._prefix or not parent:  # a vendor's extension, or within one
            self._open.append(("", {}, ""))
            return
        action = attributes.get("TransactionType", inherited)
        if action not in _TRANSACTIONS or (inherited == "Remove" != action):
            raise self._fault(f"“{action[:40]}” is not a TransactionType that can stand here.")
        self._open.append((tag, attributes, action))
        if tag == "SubjectData" and parent == "ClinicalData":
            self._enter_subject(attributes, above.get("StudyOID", ""), action)
        elif self._subject is None:
            self._define(tag, attributes, parent, above)
        elif tag in _LEVELS:
            self._enter_level(self._subject, tag, attributes, action == "Remove" != inherited)
        elif tag == "SiteRef" and parent == "SubjectData":
            self._subject.site = intern(self._required(attributes, "LocationOID"))

    def _end(self, _: str, text: str) -> None:
        tag, attributes, action = self._open.pop()
        if self._subject is None:
            if tag == "TranslatedText" and len(self._open) > 3 and self._open[-1][0] == "Decode":
                codes = self.code_lists.setdefault(self._open[-3][1].get("OID", ""), {})
                code = self._open[-2][1].get("CodedValue", "").strip()
                codes.setdefault(code, text.strip()[:_LONGEST_VALUE])
        elif tag.startswith("ItemData"):
            value = attributes.get("Value") if tag == "ItemData" else text
            self._item(self._subject, attributes, value, action)
        elif tag in _LEVELS:
            self._path = () if self._path[:-1] == (_NO_EVENT,) else self._path[:-1]
        elif tag == "SubjectData":
            self._subject, self._path = None, ()

    def _define(self, tag: str, attributes: Attributes, parent: str, above: Attributes) -> None:
        if tag in {"ItemDef", "Location"}:
            names = self.names if tag == "ItemDef" else self.sites
            names[attributes.get("OID", "")] = attributes.get("Name", "").strip()[:LONGEST_HEADING]
        elif tag == "CodeListRef" and parent == "ItemDef":
            self.code_list_of[above.get("OID", "")] = attributes.get("CodeListOID", "")
        elif tag != "TranslatedText":
            return
        self._defined += 1
        if self._defined > _MOST_DEFINED:
            raise past_limit(f"{_MOST_DEFINED:,} definitions")

    def _count_row(self) -> None:
        self._groups += 1
        if self._groups > MAX_FILE_ROWS // 2:
            raise past_limit(f"{MAX_FILE_ROWS // 2:,} subjects and groups of items")

    def _enter_subject(self, attributes: Attributes, study: str, action: str) -> None:
        key = self._required(attributes, "SubjectKey")
        if key not in self.subjects:
            self._count_row()
        self._subject = self.subjects.setdefault(key, _Subject(study, self.markup.line))
        if self._subject.study != study:
            raise self._fault(f"“{key[:64]}” is a subject of two studies. Export only one.")
        if action == "Remove":
            del self.subjects[key]
            self.removals += 1

    def _enter_level(
        self, subject: _Subject, tag: str, attributes: Attributes, removes: bool
    ) -> None:
        kind, path = _LEVELS[tag], self._path
        if tag == "FormData" and not path:  # as REDCap writes a project without events
            path = (_NO_EVENT,)
        if len(path) != [*_LEVELS].index(tag):
            raise self._fault(f"{tag} is out of place.")
        repeat = attributes.get(f"{kind}RepeatKey", "").strip() or "1"
        path = (*path, (self._required(attributes, f"{kind}OID"), repeat[:LONGEST_HEADING]))
        self._path = path
        if removes:
            self.removals += 1
            self.budget.spend(len(subject.groups))
            subject.groups = {k: v for k, v in subject.groups.items() if k[: len(path)] != path}

    def _item(
        self, subject: _Subject, attributes: Attributes, value: str | None, action: str
    ) -> None:
        oid = intern(self._required(attributes, "ItemOID"))
        if len(self._path) != len(_LEVELS):
            raise self._fault("ItemData is out of place.")
        self.items[oid] = None
        if len(self.items) > MAX_FILE_COLUMNS:
            raise past_limit(f"{MAX_FILE_COLUMNS:,} different items")
        if action == "Remove" or attributes.get("IsNull") == "Yes":
            self.removals += action in {"Remove", "Update", "Upsert"}
            value = ""
        if value is None or (action == "Remove" and self._path not in subject.groups):
            return
        if self._path not in subject.groups:
            self._count_row()
            subject.groups[self._paths.setdefault(self._path, self._path)] = self.markup.line, {}
        values, value = subject.groups[self._path][1], value.strip()[:_LONGEST_VALUE]
        if action in {"Update", "Upsert", "Remove"} or (action == "Insert" and not values.get(oid)):
            values[oid] = value
        elif values.setdefault(oid, value) != value and action != "Context":
            raise self._fault(f"{oid[:64]} is given twice with different values, and no Update.")


def read_odm(data: bytes) -> Table:
    document = _Document()
    # Blank lines before the declaration are a common slip, which XML does not allow.
    data = data.lstrip() if b"\0" not in data[:4] else data
    chunks = (data[start : start + CHUNK] for start in range(0, len(data), CHUNK))
    deque(document.markup.parse(chunks, document.budget), maxlen=0)
    if not document.subjects:
        raise Invalid.at("file", "This ODM file holds no subjects. Export it with clinical data.")
    columns = {oid: i for i, oid in enumerate(document.items, len(KEYS))}
    aliases = {
        i: [document.names.get(oid, ""), oid.rpartition(".")[2]] for oid, i in columns.items()
    }
    lists = {i: document.code_list_of.get(oid) for oid, i in columns.items()}
    labels = {i: document.code_lists.get(oid, {}) for i, oid in lists.items() if oid is not None}
    removed = (
        "The file removes or empties some data, which were left out. "
        "An import takes back nothing that is already recorded."
    )
    return Table(
        "odm",
        (0, [*KEYS, *columns]),
        _rows(document, columns),
        aliases=aliases,
        labels=labels | {KEYS.index("SiteRef"): document.sites},
        notes=[removed] * bool(document.removals),
    )


def _rows(document: _Document, columns: dict[str, int]) -> Iterator[Row]:
    """Groups with the same event and repeat keys share a row, unless they share an item too."""
    blank, cells_left = [""] * len(columns), MAX_FILE_CELLS
    for key, subject in document.subjects.items():
        shared: dict[tuple[str, str], Row] = {}
        apart: list[Row] = []
        for path, (line, values) in subject.groups.items():
            place = path[0][0], ".".join(repeat for _, repeat in path)
            row = shared.get(place)
            if row is None or any(row[1][columns[oid]] for oid in values):
                if (cells_left := cells_left - len(blank)) < 0 or (
                    (len(shared) + len(apart)) * len(blank) > MAX_FILE_CELLS // 10
                ):
                    raise past_limit(f"{MAX_FILE_CELLS:,} cells, or a tenth of that for a subject")
                apart += [row] if row else []
                row = shared[place] = line, [key, *place, subject.site, *blank]
            for oid, value in values.items():
                row[1][columns[oid]] = value
        if not shared and (cells_left := cells_left - len(blank)) < 0:
            raise past_limit(f"{MAX_FILE_CELLS:,} cells")
        rows = sorted(chain(apart, shared.values()), key=lambda row: row[0])
        yield from rows or [(subject.line, [key, "", "", subject.site, *blank])]
