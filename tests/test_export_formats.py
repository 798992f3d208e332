"""Each writer's file, read by a parser that is not ours."""

import csv
import io
import json
import os
import re
from datetime import UTC, date, datetime
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

from app.errors import Conflict
from app.exchange.exports import xlsx
from app.exchange.exports.formats import FORMATS
from app.exchange.exports.table import Column, Table, Type
from tests.support.exports import ODM, odm_rows

NOW = datetime(2024, 3, 31, 23, 59, 58, 900_000, UTC)
COLUMNS = [
    Column("id", "Patient"),
    Column('a <"&> b', "Text"),
    Column("event", "Died", Type.INTEGER, {0: "Alive", 1: "Dead & gone"}),
    Column("value", "Weight", Type.NUMBER, word="missed"),
    Column("flag", "Flag", Type.BOOLEAN),
    Column("day", "Day", Type.DATE),
    Column("at", "When", Type.DATETIME),
    Column("small", "Small", Type.NUMBER),
]
ROWS = [
    ["007", "=1+1", 1, 0.1 + 0.2, True, date(2024, 2, 29), NOW, -1e-7],
    ["007", "#N/A", 0, "missed", False, date(1900, 1, 1), NOW, 1e16],
    ["1E5", None, None, None, None, None, None, None],
]
# What is not a Char in XML 1.0, section 2.2.
NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
AWKWARD = st.sampled_from([*"=+-@' \t\r\n\0\x1b\uffff<&\",;", "_x000D_", "_x005F", "]]>", "é😀"])
TEXTS = st.lists(AWKWARD | st.text(max_size=3), min_size=1, max_size=6).map("".join).filter(bool)


def _file(name, rows=ROWS, columns=COLUMNS, subject="id"):
    table = Table("t", "A <title>", NOW, "look-1", "Data", columns, iter(rows), subject, True)
    FORMATS[name].write(table, file := io.BytesIO())
    return file.getvalue()


def _book(*table):
    return openpyxl.load_workbook(io.BytesIO(_file("xlsx", *table)))


def test_a_workbook_keeps_types_zeros_and_every_digit():
    header, *rows = _book().active.iter_rows()
    at = datetime(2024, 3, 31, 23, 59, 58)  # noqa: DTZ001
    leap_day = datetime(2024, 2, 29)  # noqa: DTZ001
    assert [cell.value for cell in header] == [column.name for column in COLUMNS]
    assert [[cell.value for cell in row] for row in rows] == [
        ["007", "=1+1", 1, 0.30000000000000004, True, leap_day, at, -1e-7],
        ["007", "#N/A", 0, "missed", False, "1900-01-01", at, 1e16],
        ["1E5", *[None] * 7],
    ]
    assert "".join(cell.data_type for cell in rows[0]) == "ssnnbddn"
    assert (rows[0][1].quotePrefix, rows[0][0].number_format) == (True, "@")


@pytest.mark.parametrize(("count", "sizes"), [(0, [0]), (2, [2]), (4, [2, 2]), (5, [2, 2, 1])])
def test_rows_past_a_sheets_limit_go_on_the_next_under_the_header(monkeypatch, count, sizes):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 3)
    columns = [Column(f"c{i}", "", Type.INTEGER) for i in range(60)]  # past Z and AZ
    rows = [tuple(range(i, i + 60)) for i in range(count)]
    sheets = [list(sheet.values) for sheet in _book(rows, columns)]
    assert [len(sheet) - 1 for sheet in sheets] == sizes
    assert {sheet[0][-1] for sheet in sheets} == {"c59"}
    assert [row for sheet in sheets for row in sheet[1:]] == rows


def test_text_too_long_for_a_cell_is_refused_and_not_cut():
    assert len(_book([["x" * 32_767]], COLUMNS[:1]).active["A2"].value) == 32_767
    for text in "x" * 32_768, "😀" * 16_384:
        with pytest.raises(Conflict, match=r"Cell A2 .* 32,767 characters"):
            _file("xlsx", [[text]], COLUMNS[:1])


@settings(max_examples=10 * int(os.environ.get("SEQTRIAL_TEST_EXAMPLES", "2")))
@given(TEXTS)
@example('\t=_x000D_\r\n\0\uffff<&" ')
@example("'=1")
def test_any_text_comes_back_and_none_is_a_formula(text):
    table = [["P", text]], COLUMNS[:2]
    cell = _book(*table).active["B2"]
    assert (unescape(cell.value), cell.data_type) == (text, "s")
    assert json.loads(_file("dataset-json", *table))["rows"] == [["P", text]]
    [row] = odm_rows(_file("odm", *table))
    assert row[COLUMNS[1].name] == NOT_XML.sub("\ufffd", text)
    _, (_, written) = csv.reader(io.StringIO(_file("csv", *table).decode("utf-8-sig"), newline=""))
    assert not written.lstrip().startswith(tuple("=+-@"))
    guarded = written.startswith("'") and written.lstrip("'").lstrip().startswith(tuple("=+-@"))
    assert written[guarded:] == text


def test_dataset_json_has_what_version_1_1_requires():
    """The names are those of CDISC's dataset.schema.json."""
    document = json.loads(_file("dataset-json"))
    assert [*document] == [
        *("datasetJSONCreationDateTime", "datasetJSONVersion", "sourceSystem", "studyOID"),
        *("itemGroupOID", "records", "name", "label", "columns", "rows"),
    ]
    assert document["datasetJSONCreationDateTime"] == (at := "2024-03-31T23:59:58+00:00")
    assert {tuple(column) for column in document["columns"]} == {
        ("itemOID", "name", "label", "dataType")
    }
    types = " ".join(column["dataType"] for column in document["columns"])
    assert types == "string string integer double boolean date datetime double"
    assert document["records"] == 3
    assert document["rows"] == [
        ["007", "=1+1", 1, 0.30000000000000004, True, "2024-02-29", at, -1e-7],
        ["007", "#N/A", 0, None, False, "1900-01-01", at, 1e16],
        ["1E5", *[None] * 7],
    ]
    empty = json.loads(_file("dataset-json", []))
    assert (empty["records"], empty["rows"]) == (0, [])


@pytest.mark.parametrize("subject", ["id", None])
def test_odm_defines_all_that_it_refers_to(subject):
    root = ElementTree.fromstring(_file("odm", subject=subject))
    defined = [each.get("OID") for each in root.iter() if each.get("OID")]
    used = {oid for each in root.iter() for name, oid in each.items() if re.match(".+OID", name)}
    assert sorted(used - {root.get("FileOID")}) == sorted(defined)
    lengths = {each.get("Name"): each.get("Length") for each in root.iter(f"{ODM}ItemDef")}
    assert (lengths[COLUMNS[1].name], lengths["value"], lengths["event"]) == ("4", "19", None)
    keys = [each.get("ItemGroupRepeatKey") for each in root.iter(f"{ODM}ItemGroupData")]
    assert keys == (["1", "2", "1"] if subject else ["1", "2", "3"])
    subjects = [each.get("SubjectKey") for each in root.iter(f"{ODM}SubjectData")]
    assert subjects == (["007", "1E5"] if subject else [])
