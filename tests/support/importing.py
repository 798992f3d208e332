"""Files for imports, and the import's pages as a person goes through them."""

import io
import zipfile
from html.parser import HTMLParser

import openpyxl

from app.design import Design
from app.errors import Invalid
from app.exchange.patient_files import ImportOptions, read_patients
from tests.support.unit import DESIGN, EXTERNAL, T


def read(data, design=None, **options):
    design = Design(**DESIGN | {"allocation": EXTERNAL} | (design or {}))
    data = data if isinstance(data, bytes) else data.encode()
    file = read_patients(data, design, ImportOptions(**options).choices)
    if file.faults:
        raise Invalid.of(file.faults)
    return file


def outcomes(data, design=None, **options):
    return [(row.patient_id, row.arm, row.outcome) for row in read(data, design, **options).rows]


def workbook(prepare=None, **sheets):
    """Written by openpyxl. A cell may be a pair of a value and its format."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1):
            for c, cell in enumerate(row, 1):
                value, shown = cell if isinstance(cell, tuple) else (cell, None)
                sheet.cell(r, c, value).number_format = shown or sheet.cell(r, c).number_format
    if prepare:
        prepare(book)
    book.save(out)
    return out.getvalue()


def repacked(data, change, part="xl/worksheets/sheet1.xml", method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w", method) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return out.getvalue()


class _Fields(HTMLParser):
    """What the page's last form would send. A list is answered by the label that it is read by."""

    def __init__(self, answers):
        super().__init__()
        self.answers, self.action, self.sent = answers, None, {}

    def handle_starttag(self, tag, attrs):
        own = dict(attrs)
        if tag == "form":
            self.action, self.sent = own["action"], {}
        elif tag == "select":
            self._list, self._answer = own["name"], self.answers.pop(own["aria-label"], None)
            self.sent.setdefault(self._list, []).append("")
        elif tag == "option":
            if own["value"] == self._answer or (self._answer is None and "selected" in own):
                self.sent[self._list][-1] = own["value"]
        elif tag == "input" and ("checked" in own or own.get("type") not in {"checkbox", "radio"}):
            self.sent.setdefault(own["name"], []).append(own.get("value", ""))


def go_on(browser, page, answers=None, **typed):
    fields = _Fields(dict(answers or {}))
    fields.feed(page.text)
    assert not fields.answers, "the page does not ask this"
    return browser.post(fields.action, data=fields.sent | typed)


def upload(browser, data, name="patients.csv"):
    return browser.submit(f"{T}/imports", files={"file": (name, data)})


def import_as_proposed(browser, data):
    return go_on(browser, go_on(browser, upload(browser, data)))


def item(oid, value):
    return f'<ItemData ItemOID="{oid}" Value="{value}"/>'


def group(*items, repeat=1):
    opening = (
        f'<FormData FormOID="F"><ItemGroupData ItemGroupOID="G" ItemGroupRepeatKey="{repeat}">'
    )
    return f"{opening}{''.join(items)}</ItemGroupData></FormData>"


def subject(key, body, transaction=None):
    stated = f' TransactionType="{transaction}"' if transaction else ""
    return f'<SubjectData SubjectKey="{key}"{stated}>{body}</SubjectData>\n'


def odm(*blocks, study=""):
    data = "".join(f'<ClinicalData StudyOID="S">{block}</ClinicalData>' for block in blocks)
    return (
        f'<?xml version="1.0"?>\n<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3">{study}{data}</ODM>'
    )
