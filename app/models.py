"""The base classes and text types of everything that comes in or goes out."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Generic, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from app.limits import MAX_CRITERIA, MAX_PAGE_SIZE

_Model = TypeVar("_Model", bound=BaseModel)
_STORED = object()


class Input(BaseModel):
    """Refuses unknown fields, NaN, and values of the wrong JSON type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def refuse(self, faults: Iterable[tuple[str, str]]) -> None:
        """Raise every (dotted field, message) at once, from a model validator."""
        errors = [
            InitErrorDetails(
                type=PydanticCustomError("inconsistent", "{message}", {"message": message}),
                loc=tuple(field.split(".")),
                input=None,
            )
            for field, message in faults
        ]
        if errors:
            raise ValidationError.from_exception_data(type(self).__name__, errors)


class Checked(Input):
    """An input whose fields must fit together. That is checked once, when it is first taken in."""

    def model_post_init(self, context: object) -> None:
        if context is not _STORED:
            self.check()

    def check(self) -> None:
        self.refuse(self.faults())

    def faults(self) -> Iterator[tuple[str, str]]:
        """Yield the dotted name of each field that does not fit, with the reason."""
        yield from ()


def read_stored(model: type[_Model], text: str) -> _Model:
    """Read JSON that seqtrial itself stored. It was checked then, and later checks do not apply."""
    return model.model_validate_json(text, context=_STORED)


class Output(BaseModel):
    model_config = ConfigDict(frozen=True)


_Item = TypeVar("_Item")


class Listing(Output, Generic[_Item]):
    """`total` counts the items of every page."""

    items: list[_Item]
    total: int

    @classmethod
    def of(cls, items: list[_Item]) -> Self:
        return cls(items=items, total=len(items))


class Paging(Input):
    limit: int = Field(100, ge=1, le=MAX_PAGE_SIZE, strict=False)
    offset: int = Field(0, ge=0, le=2**31 - 1, strict=False)


def kinds(union: object) -> dict[str, Any]:
    """The models of a union that is tagged by `kind`."""
    return {model.model_fields["kind"].default: model for model in get_args(get_args(union)[0])}


def bounded(value: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if math.isfinite(value) else None


def listed(value: object) -> object:
    """For a field that takes one value or a list."""
    return value if value is None or isinstance(value, list) else [value]


def folded(text: str) -> str:
    """The form in which two spellings of one name compare equal."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def header_key(name: str) -> str:
    """The same for the heading of a column, where separators do not matter either."""
    return re.sub(r"[\s_.-]", "", folded(name))


def is_slug(text: str) -> bool:
    """Whether text is safe as it stands in an address, a header or a file name."""
    return re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", text) is not None


def _one_line(text: str) -> str:
    # Invisible characters would let two different names look the same.
    hidden = {"Cc", "Cf", "Zl", "Zp"}
    if not text.isprintable() and any(unicodedata.category(c) in hidden for c in text):
        raise ValueError("Remove the line breaks and invisible characters")
    return text


def _title(text: str) -> str:
    # Persian and emoji need the joiners, and a title identifies nothing.
    _one_line(re.sub("[\u200c\u200d]", "", text))
    return text


def _prose(text: str) -> str:
    if any(unicodedata.category(c) == "Cc" and c not in "\r\n\t" for c in text):
        raise ValueError("Remove the control characters")
    return text


def _distinct(names: list[str]) -> list[str]:
    seen: set[str] = set()
    for name in names:
        if folded(name) in seen:
            raise ValueError(f"“{name}” is listed twice")
        seen.add(folded(name))
    return names


Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=64),
    AfterValidator(_one_line),
]
Names = Annotated[list[Name], AfterValidator(_distinct)]
Line = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=200), AfterValidator(_title)
]
Prose = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(_prose)
]
Reason = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=2000),
    AfterValidator(_prose),
]
Checklist = Annotated[
    list[Annotated[Line, Field(min_length=1)]],
    Field(max_length=MAX_CRITERIA),
    AfterValidator(_distinct),
]
