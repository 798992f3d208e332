"""Text in XML."""

import re

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# XML 1.0 cannot hold these, even as references.
FORBIDDEN = r"\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"

_SPECIAL = re.compile(rf'[&<>"\t\n\r{FORBIDDEN}]')
# Within an attribute, a parser would read a bare tab or line break as a space.
_REFERENCES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {
    space: f"&#{ord(space)};" for space in "\t\n\r"
}


def _reference(match: re.Match[str]) -> str:
    return _REFERENCES.get(match[0], "\N{REPLACEMENT CHARACTER}")


def escaped(text: str) -> str:
    """For an element's content, or an attribute in double quotation marks."""
    return _SPECIAL.sub(_reference, text)
