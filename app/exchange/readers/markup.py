"""Parsing XML from strangers: in a stream, with no DTD, and within bounds of time and memory."""

from collections.abc import Callable, Iterable, Iterator
from xml.parsers import expat

from app.errors import Invalid

CHUNK = 1 << 16
_DEEPEST = 64
_LONGEST = 1 << 20  # of a tag, a comment or an element's text
_MOST_NAMES = 2_000  # expat keeps each name of an element or attribute

Attributes = dict[str, str]


class Budget:
    """Elements that may still be parsed, over all the parts of one file."""

    def __init__(self, most: int) -> None:
        self._most = self._left = most

    def spend(self, elements: int) -> None:
        self._left -= elements
        if self._left < 0:
            raise past_limit(f"{self._most:,} XML elements")


def past_limit(what: str) -> Invalid:
    return Invalid.at("file", f"This is past the limit of {what}.")


def _refuse_doctype(*_: object) -> None:
    raise Invalid.at("file", "XML with a DOCTYPE or entities is not read. Export it without them.")


class Markup:
    """Calls `start` with each element's name and attributes, and `end` with its name and text.

    Names keep their prefixes. No entity can be declared, since no DTD is let in.
    """

    def __init__(
        self, start: Callable[[str, Attributes], None], end: Callable[[str, str], None]
    ) -> None:
        self._names: dict[str, str] = {}
        self._parser = parser = expat.ParserCreate(intern=self._names)
        self._text: list[str] = []
        text, depth = self._text, 0

        def opened(name: str, attributes: Attributes) -> None:
            nonlocal depth
            if (depth := depth + 1) > _DEEPEST:
                raise past_limit(f"{_DEEPEST} levels of XML")
            text.clear()
            start(name, attributes)

        def closed(name: str) -> None:
            nonlocal depth
            depth -= 1
            end(name, "".join(text))
            text.clear()

        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler = text.append
        parser.StartDoctypeDeclHandler = _refuse_doctype

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def parse(self, chunks: Iterable[bytes], budget: Budget) -> Iterator[None]:
        """Pauses after each chunk, for the caller to take what it has gathered."""
        fed = 0
        for chunk in chunks:
            # A chunk of nothing but blanks takes time too.
            budget.spend(max(chunk.count(b"<") - chunk.count(b"</"), len(chunk) >> 6))
            self._feed(chunk, final=False)
            fed += len(chunk)
            if max(fed - self._parser.CurrentByteIndex, sum(map(len, self._text))) > _LONGEST:
                raise past_limit(f"{_LONGEST >> 20} MB for one XML tag or text")
            if len(self._names) > _MOST_NAMES:
                raise past_limit(f"{_MOST_NAMES:,} names of XML elements and attributes")
            yield
        self._feed(b"", final=True)
        yield

    def _feed(self, chunk: bytes, final: bool) -> None:
        try:
            self._parser.Parse(chunk, final)
        except expat.ExpatError as error:
            raise Invalid.at("file", f"The XML is damaged or cut short ({error}).") from error
        except (LookupError, ValueError) as error:
            # Python raises these for an encoding that expat cannot use, before any element.
            if self._names:
                raise
            raise Invalid.at("file", "The XML's encoding is not read. Save it in UTF-8.") from error
