"""Workbooks. They are written by openpyxl, or as ECMA-376 says that a spreadsheet saves them."""

from datetime import date, datetime

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from app.analyses.table_files import read_dataset
from app.errors import Invalid
from tests.support.importing import outcomes, read, repacked, workbook
from tests.support.unit import CONTINUOUS, TIMED

HEADER = ["patient_id", "arm", "outcome"]
ONE = [HEADER, ["A", "verum", 1]]


def test_a_sheet_reads_as_one_sees_it():
    rows = [["Outcomes, by arm"], [], [None, *HEADER], [None, (7, "000"), " Placebo ", True]]
    rows += [[], [None, (12, '"P"00\\-00'), "verum", 0.0, None, "a note"], [None, 1001, "verum"]]
    data = workbook(Notes=[["Read me"]], Data=rows)
    assert outcomes(data) == [("007", 0, 1), ("P00-12", 1, 0), ("1001", 1, None)]
    assert [row.row for row in read(data).rows] == [4, 6, 7]


def test_a_number_keeps_every_digit_whatever_is_shown():
    rows = [["A", "verum", (1.23456, "0.0")], ["B", "verum", (1200, '#,##0 "days"')]]
    assert [row[2] for row in outcomes(workbook(S=[HEADER, *rows]), CONTINUOUS)] == [1.23456, 1200]


@pytest.mark.parametrize("prepare", [None, lambda book: setattr(book, "epoch", MAC_EPOCH)])
def test_a_date_is_read_in_either_system_and_any_format(prepare):
    days = (
        (date(2020, 2, 1), "mm-dd-yy"),
        (datetime.fromisoformat("2020-02-01 23:59"), "d/m/y h:mm"),
    )
    rows = [[i, "verum", 1, 1, day] for i, day in enumerate(days)]
    data = workbook(prepare, S=[["patient_id", "arm", "time", "event", "enrolled_on"], *rows])
    assert [row.enrolled_on for row in read(data, TIMED).rows] == [date(2020, 2, 1)] * 2


def test_a_formula_gives_its_saved_value():
    data = workbook(S=[[*HEADER, "unused"], ["A", "verum", "=2-1", "=1/0"]])
    with pytest.raises(Invalid, match=r"row 2: outcome: .*NO SAVED VALUE"):
        read(data)
    saved = repacked(data, lambda xml: xml.replace(b"2-1</f><v />", b"2-1</f><v>1</v>"))
    assert outcomes(saved) == [("A", 1, 1)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([1234567890123456789, "verum", 1], "has rounded"),
        (["#REF!", "verum", 1], "left the error"),
        (["A", "verum", (0.5, "0%")], "“50%” is not a number"),
        (["A", "verum", (date(2020, 2, 1), "d-mmm")], "“2020-02-01” is not a number"),
        (["A", "verum", (0.5, "h:mm")], "“12:00:00” is not a number"),
    ],
)
def test_what_a_spreadsheet_has_changed_is_refused(row, cause):
    with pytest.raises(Invalid, match=cause):
        read(workbook(S=[HEADER, row]), CONTINUOUS)


def test_of_sheets_that_both_fit_the_user_names_one():
    sheets = {"North": ONE, "South": [[*HEADER, "record_id"], ["B", "placebo", 0, 1]]}
    with pytest.raises(Invalid, match=r"Several sheets could be meant \(North, South\)"):
        read(workbook(**sheets))
    assert outcomes(workbook(**sheets), sheet="south") == [("B", 0, 0)]
    with pytest.raises(Invalid, match="no such sheet among North, South"):
        read(workbook(**sheets), sheet="East")
    hidden = workbook(lambda book: setattr(book["South"], "sheet_state", "hidden"), **sheets)
    assert outcomes(hidden) == [("A", 1, 1)]


def test_a_table_to_analyse_may_be_a_workbook():
    dataset, top = read_dataset(workbook(S=[["Title"], ["group", "score"], ["a", 1.5], ["b"]]))
    columns = {column.name: column.cells for column in dataset.columns}
    assert (top, columns) == (2, {"group": ["a", "b"], "score": ["1.5", ""]})
