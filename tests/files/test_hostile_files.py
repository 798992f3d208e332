"""Files that are made to exhaust a reader, and files that are damaged at random."""

import io
import os
import re
import struct
import tracemalloc
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.analyses.table_files import read_dataset
from app.design import Design
from app.errors import Invalid
from app.exchange.choices import Choices
from app.exchange.mappings import mapping_of
from app.exchange.patient_files import read_file
from app.exchange.proposals import proposed_table
from tests.support.importing import group, item, odm, read, repacked, subject, workbook
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, TIMED

FIELDS = ["patient_id", "arm", "outcome", "time", "event", "enrolled_on", "age", "sex"]
VALUES = ["007", "verum", 1, 2, 0, "2020-01-13", 1.5, "f"]
BOOK = workbook(S=[FIELDS, VALUES, [(8, "000"), "placebo", "=1", 4, True, (43000, "d/m/y")]])
ENTITIES = '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
MB = 1 << 20


def _declaring(data, size):
    """With another unpacked size in the directory, for the sheet."""
    at = data.rindex(b"xl/worksheets/sheet1.xml") - 46 + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


def _blank(size):
    return repacked(BOOK, lambda xml: xml.replace(b"<row", b" " * size + b"<row", 1))


def _many_parts():
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for number in range(5001):
            archive.writestr(str(number), b"")
    return out.getvalue()


HOSTILE = {
    "50 MB": lambda: bytes(50 * MB + 1),
    "200 MB unpacked": lambda: _declaring(BOOK, 201 * MB),
    "times the packed size": lambda: _blank(4 * MB),
    "cannot be unpacked": lambda: _declaring(_blank(20 * MB), 1000),
    "packed in an unusual way": lambda: repacked(BOOK, bytes, method=zipfile.ZIP_BZIP2),
    "5,000 parts": _many_parts,
    "DOCTYPE or": lambda: repacked(BOOK, lambda xml: ENTITIES.encode() + xml),
    "or entities": lambda: f'<?xml version="1.0"?>{ENTITIES}<ODM>&b;</ODM>'.encode("utf-16"),
    "DOCTYPE": lambda: b'<!DOCTYPE ODM SYSTEM "absent.dtd"><ODM/>',
    "64 levels": lambda: b"<ODM>" * MB,
    "one XML tag": lambda: b'<ODM a="' + b"x" * 4 * MB,
    "tag or text": lambda: b"<ODM>" + b"x" * 4 * MB,
    "names of XML": lambda: b"<ODM>" + b"".join(b"<a%d/>" % i for i in range(20_000)),
    "1,000,000 characters": lambda: b"patient_id,arm,outcome\n" + b"x" * 4 * MB,
    "rows or 16,384 columns": lambda: b"patient_id,arm,outcome\n" + b"," * 4 * MB,
    "16,384 columns": lambda: repacked(BOOK, lambda xml: xml.replace(b'r="A2"', b'r="ZZZ2"')),
}


@pytest.mark.parametrize("cause", HOSTILE)
def test_a_hostile_file_is_refused_in_little_memory(cause):
    data = HOSTILE[cause]()
    tracemalloc.start()
    try:
        with pytest.raises(Invalid, match=cause):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 20 * MB
    finally:
        tracemalloc.stop()


ASKED = {"covariates": [{"name": "age"}], "strata": [{"name": "sex", "levels": ["f", "m"]}]}
KINDS = {}, CONTINUOUS, TIMED, {"outcome": {"kind": "longitudinal", "times": [2, 4]}}
DESIGNS = [Design(**DESIGN | ASKED | kind | {"allocation": EXTERNAL}) for kind in KINDS]
ROW = ",".join(map(str, VALUES))
TEXTS = [
    f"{','.join(FIELDS)}\n{ROW}\n",
    f"id,redcap_event_name,redcap_repeat_instance,x___1,{','.join(FIELDS[1:])}\n"
    f"1,week_2_arm_1,,1,{ROW[4:]}\n1,week_4_arm_1,1,,,0,4,,,,\n",
    "patient_id;arm;sex;week 2;week 4\nA;verum;m;1,5;missed\n",
    odm(
        subject("A", group(*map(item, FIELDS[1:], VALUES[1:]))),
        subject("A", f'<StudyEventData StudyEventOID="E">{group(item("age", 2))}</StudyEventData>'),
        study='<Study><CodeList OID="C"><CodeListItem CodedValue="1"><Decode><TranslatedText>No'
        '</TranslatedText></Decode></CodeListItem></CodeList><ItemDef OID="outcome">'
        '<CodeListRef CodeListOID="C"/></ItemDef></Study>',
    ),
]
PARTS = ["xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml", "_rels/.rels"]
ODD = st.binary(max_size=4) | st.sampled_from(
    [
        *(b"", b"-1", b"1e999", b"nan", b"9" * 5000, "²".encode(), "٣".encode(), b"\0", b'"'),
        *(b",", b";", b"\n", b"\r", b"s", b"b", b"d", b"_xD800_", b"_x0000_", b"Remove", b"#2"),
        *(b"1/2/2020", b"<row/>", b"<c/>", b'FormData TransactionType="Remove"', b"missing"),
    ]
)
CHANGES = st.lists(st.tuples(st.floats(0, 1), ODD | st.floats(0, 1)), min_size=1, max_size=4)


def _damaged(data, changes):
    """Words, delimiters and whole tags are replaced, by odd bytes or by others of the file."""
    for i, (where, new) in enumerate(changes):
        pattern = rb"[\w.]+|[^\w.]" if i % 2 == 0 else rb"<[^>]*>|[^<\n]*\n?"
        tokens = re.findall(pattern, data) or [b""]
        last = len(tokens) - 1
        tokens[round(where * last)] = new if isinstance(new, bytes) else tokens[round(new * last)]
        data = b"".join(tokens)
    return data


FILES = st.one_of(
    st.builds(_damaged, st.sampled_from([text.encode() for text in TEXTS]), CHANGES),
    st.builds(
        lambda part, changes: repacked(BOOK, lambda xml: _damaged(xml, changes), part),
        st.sampled_from(PARTS),
        CHANGES,
    ),
    st.builds(_damaged, st.just(BOOK), CHANGES),
    st.binary(max_size=60),
)


def _as_patients(data, design):
    source = proposed_table(data, design, Choices(), Choices())
    mapping_of(source).model_dump_json()
    file = read_file(data, source)
    return [*file.rows, *file.faults]


@settings(max_examples=75 * int(os.environ.get("SEQTRIAL_TEST_EXAMPLES", "2")))
@given(FILES, st.sampled_from([*DESIGNS, None]))
def test_a_damaged_file_is_read_or_refused_with_a_cause(data, design):
    try:
        said = _as_patients(data, design) if design else read_dataset(data)[0].rows
    except Invalid as error:
        said = [fault.message.encode() for fault in error.faults]
    assert said
    assert all(said)
