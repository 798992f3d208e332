"""The zip archive that a workbook is, opened with care."""

from collections import deque
from collections.abc import Callable, Iterator

from app.errors import Invalid
from app.exchange.readers.markup import CHUNK, Attributes, Budget, Markup, past_limit
from app.exchange.zips import open_upload, unpacking

_MOST_ELEMENTS = 10_000_000  # a cell takes two
_MOST_LISTED = 100_000  # elements of one kind in a small part, such as styles
# Real sheets shrink 5 to 30 times, since each cell has an address of its own.
_MOST_SHRUNK, _SMALL = 200, 1 << 20


def damaged(why: str) -> Invalid:
    return Invalid.at("file", f"The workbook is damaged ({why}). Save it again, or as CSV.")


class LocalNames(dict[str, str]):
    """Names without their prefixes, which differ between programs."""

    def __missing__(self, name: str) -> str:
        return self.setdefault(name, name.rpartition(":")[2])


class Package:
    def __init__(self, data: bytes) -> None:
        self._zip = open_upload(data, damaged)
        parts = self._zip.infolist()
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in parts}
        self._budget = Budget(_MOST_ELEMENTS)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def _chunks(self, name: str) -> Iterator[bytes]:
        part = self._parts.get(name.lower())
        if part is None:
            raise damaged(f"{name[:64]} is missing")
        if part.file_size > max(_SMALL, _MOST_SHRUNK * part.compress_size):
            raise past_limit(f"unpacking to {_MOST_SHRUNK} times the packed size")
        with unpacking(damaged), self._zip.open(part) as stream:
            while chunk := stream.read(CHUNK):
                yield chunk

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
