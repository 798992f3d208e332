"""The zip archive that a workbook is, opened with care."""

import io
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator

from app.errors import Invalid
from app.exchange.readers.markup import CHUNK, Attributes, Budget, Markup, past_limit
from app.limits import MAX_UNPACKED_BYTES

_MOST_PARTS = 5_000
_MOST_ELEMENTS = 10_000_000  # a cell takes two
_MOST_LISTED = 100_000  # elements of one kind in a small part, such as styles
# Real sheets shrink 5 to 30 times, since each cell has an address of its own.
_MOST_SHRUNK, _SMALL = 200, 1 << 20
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


def damaged(why: str) -> Invalid:
    return Invalid.at("file", f"The workbook is damaged ({why}). Save it again, or as CSV.")


class LocalNames(dict[str, str]):
    """Names without their prefixes, which differ between programs."""

    def __missing__(self, name: str) -> str:
        return self.setdefault(name, name.rpartition(":")[2])


class Package:
    def __init__(self, data: bytes) -> None:
        # Counted first, since zipfile reads the whole directory into memory.
        if data.count(b"PK\x01\x02") > _MOST_PARTS:
            raise past_limit(f"{_MOST_PARTS:,} parts in a workbook")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _BROKEN as error:
            raise damaged("it cannot be unpacked") from error
        parts = self._zip.infolist()
        # zipfile never gives more of a part than the size declared here.
        unpacked = sum(part.file_size for part in parts)
        if unpacked > MAX_UNPACKED_BYTES:
            raise past_limit(f"{MAX_UNPACKED_BYTES >> 20} MB unpacked")
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in parts}
        self._budget = Budget(_MOST_ELEMENTS)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def _chunks(self, name: str) -> Iterator[bytes]:
        part = self._parts.get(name.lower())
        if part is None:
            raise damaged(f"{name[:64]} is missing")
        # zipfile bounds what it unpacks at a time for these two methods only.
        if part.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise damaged("it is packed in a way that no spreadsheet uses")
        try:
            with self._zip.open(part) as stream:
                if part.file_size > max(_SMALL, _MOST_SHRUNK * part.compress_size):
                    raise past_limit(f"unpacking to {_MOST_SHRUNK} times the packed size")
                while chunk := stream.read(CHUNK):
                    yield chunk
        except _BROKEN as error:
            raise damaged("it cannot be unpacked") from error

    def stream(
        self, name: str, start: Callable[[str, Attributes], None], end: Callable[[str, str], None]
    ) -> Iterator[None]:
        return Markup(start, end).parse(self._chunks(name), self._budget)

    def elements(self, name: str, **wanted: tuple[str, ...]) -> list[list[str]]:
        """For each element that is `wanted`: its name, its parent's, and those attributes."""
        found: list[list[str]] = []
        local, path = LocalNames(), [""]

        def start(tag: str, attributes: Attributes) -> None:
            if local[tag] in wanted:
                own = {local[key]: value[:255] for key, value in attributes.items()}
                found.append([local[tag], path[-1], *(own.get(k, "") for k in wanted[local[tag]])])
                if len(found) > _MOST_LISTED:
                    raise past_limit(f"{_MOST_LISTED:,} styles or sheets")
            path.append(local[tag])

        def end(*_: str) -> None:
            path.pop()

        deque(self.stream(name, start, end), maxlen=0)
        return found
