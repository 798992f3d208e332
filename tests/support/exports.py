"""Exported files read back as rows of text, by parsers that are not ours."""

import csv
import io
import json
from xml.etree import ElementTree

import openpyxl

ODM = "{http://www.cdisc.org/ns/odm/v1.3}"


def odm_rows(data, key="patient_id"):
    root = ElementTree.fromstring(data)
    return [
        ({key: holder.get("SubjectKey")} if holder.get("SubjectKey") else {})
        | {item.get("ItemOID"): item.get("Value") for item in group}
        for holder in (*root.iter(f"{ODM}SubjectData"), *root.iter(f"{ODM}ReferenceData"))
        for group in holder.iter(f"{ODM}ItemGroupData")
    ]


def _under(header, rows):
    return [dict(zip(header, row, strict=True)) for row in rows]


def _text(value):
    """The same for one value in every format, moments aside."""
    text = "" if value is None else str(value)
    text = text.removesuffix(".0").removesuffix(" 00:00:00")
    return text.lower() if text in {"True", "False"} else text


def rows_of(response, key="patient_id"):
    assert response.status_code == 200, response.text
    data = response.content
    match response.headers["content-disposition"].strip('"').rpartition(".")[2]:
        case "csv":
            rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
        case "xlsx":
            header, *cells = openpyxl.load_workbook(io.BytesIO(data)).active.values
            rows = _under(header, cells)
        case "xml":
            rows = odm_rows(data, key)
        case "json":
            document = json.loads(data)
            rows = _under([column["name"] for column in document["columns"]], document["rows"])
    return [{name: _text(value) for name, value in row.items()} for row in rows]
