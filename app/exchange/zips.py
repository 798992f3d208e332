"""Opening a zip file that may have been made to exhaust memory."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from app.errors import Invalid
from app.limits import MAX_UNPACKED_BYTES

_MOST_PARTS = 5_000
_BROKEN = (BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError, OSError)

Damaged = Callable[[str], Invalid]


@contextmanager
def unpacking(damaged: Damaged) -> Iterator[None]:
    try:
        yield
    except _BROKEN as error:
        raise damaged("it cannot be unpacked") from error


def open_upload(data: bytes, damaged: Damaged) -> ZipFile:
    # Counted first, since zipfile reads the whole directory into memory.
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise Invalid.at("file", f"This is past the limit of {_MOST_PARTS:,} parts in a file.")
    with unpacking(damaged):
        zipped = ZipFile(BytesIO(data))
    parts = zipped.infolist()
    # zipfile never gives more of a part than the size declared here.
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 20} MB unpacked"
        raise Invalid.at("file", f"This is past the limit of {limit}.")
    # It bounds what it unpacks at a time for these two methods only.
    if any(part.compress_type not in {ZIP_STORED, ZIP_DEFLATED} for part in parts):
        raise damaged("it is packed in an unusual way")
    return zipped
