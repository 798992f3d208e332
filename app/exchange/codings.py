"""The ways in which files write an outcome or a covariate."""

import re
from collections.abc import Mapping

from app.design import Covariate
from app.design.outcomes.base import WithEvent
from app.errors import Fault, Invalid
from app.exchange.csv_out import FORMULA
from app.limits import MAX_VALUE
from app.models import folded
from app.trials.trial import spelled_as

_MISSING = ("", "na", "n/a", "#n/a", ".", "nan", "null")
# What a row is called that sums up the others.
SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
# Thousands that cannot be anything else. A plain space could stand between two values.
_THOUSANDS = re.compile(
    r"[+−-]?[1-9]\d{0,2}(?:([\u00a0\u202f\u2019'])\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
    r"|(,)\d{3}(?:,\d{3})*\.\d+|(\.)\d{3}(?:\.\d{3})*,\d+)",
    re.ASCII,
)
_PAIRS = (("1", "0"), ("yes", "no"), ("y", "n"), ("true", "false"), ("oui", "non"))


def plain(text: str) -> str:
    """Spreadsheets write a whole number as 1.0 or 1,00."""
    return re.sub(r"^(\d)[.,]0{1,2}$", r"\1", folded(text))


def is_missing(text: str) -> bool:
    return not text or (len(text) < 5 and text.lower() in _MISSING)


def unescaped(text: str) -> str:
    """Without what keeps a spreadsheet from changing it: '-1 and ="007" are -1 and 007."""
    if text.startswith("'") and FORMULA.match(text):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text[2:].endswith('"') else text


class BinaryCoding:
    """A value that could mean either is never guessed: the user states it in `codes`."""

    def __init__(self, outcome: WithEvent, codes: dict[str, str]) -> None:
        self._outcome = outcome
        self._values: dict[str, int | None] = dict.fromkeys(_MISSING)
        for event, no_event in (*_PAIRS, *outcome.synonyms):
            self._values |= {event: 1, no_event: 0}
        for label, value in (outcome.event_label, 1), (outcome.no_event_label, 0):
            # A label such as "No" for the event contradicts the usual coding, so neither is used.
            if self._values.setdefault(plain(label), value) != value:
                del self._values[plain(label)]
        for text, meaning in codes.items():
            if meaning not in {"0", "1", "missing"}:
                raise Invalid.at("codes", f"“{text}” must stand for 1, 0 or missing.")
            self._values[plain(text)] = None if meaning == "missing" else int(meaning)
        # Once 2 is given a meaning, that of 1 is no longer obvious.
        if "2" in self._values and "1" not in map(plain, codes):
            raise Invalid.at("codes", "Say what 1 stands for as well, as in 1:1,2:0.")

    def read(self, text: str) -> int | None:
        try:
            return self._values[plain(text)]
        except KeyError:
            event, no_event = self._outcome.event_label, self._outcome.no_event_label
            raise Invalid.at(
                self._outcome.columns[-1],
                f"“{text[:64]}” is not a known coding. Write 1 for “{event}” and 0 for "
                f"“{no_event}”, or state your coding in codes, as in dead:1,alive:0.",
            ) from None


def read_number(text: str, field: str, missing: frozenset[str]) -> float | None:
    """With a decimal point or comma. What could be either a fraction or thousands is refused."""
    if len(text) > 4 and (grouped := _THOUSANDS.fullmatch(text)):
        text = text.replace(grouped[grouped.lastindex or 0], "")
    typed = folded(text).replace("−", "-")
    if typed in _MISSING or (missing and plain(typed) in missing):
        return None
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", typed, re.ASCII):
        raise Invalid.at(
            field, f"The comma in “{text}” could mark decimals or thousands. Use a decimal point."
        )
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", typed, re.ASCII):
        raise Invalid.at(field, f"“{text[:64]}” is not a number.")
    number = float(typed.replace(",", "."))
    if abs(number) > MAX_VALUE:
        raise Invalid.at(field, f"“{text[:64]}” is past the limit of {MAX_VALUE:g}.")
    return number


class DecimalMarks:
    """In a file with decimal commas, 1.250 may be 1250. No single cell can show that."""

    _GROUPED = re.compile(r"[+−-]?[1-9]\d{0,2}\.\d{3}")

    def __init__(self, fields: list[str]) -> None:
        self._fields = fields
        self._comma_row: int | None = None
        self._doubtful: dict[str, tuple[str, int]] = {}  # the first of each column

    def note(self, row: int, cells: Mapping[str, str]) -> None:
        for field in self._fields:
            if (text := cells[field]).rfind(",") > text.rfind("."):
                self._comma_row = self._comma_row or row
            elif text[-4:-3] == "." and self._GROUPED.fullmatch(text):
                self._doubtful.setdefault(field, (text, row))

    def faults(self) -> list[Fault]:
        why = (
            f"could mark thousands, since row {self._comma_row} has a decimal comma. "
            "Use decimal points throughout the file, and no thousands separators."
        )
        doubtful = self._doubtful.items() if self._comma_row else ()
        return [
            Fault(field, f"The point in “{text}” {why}", row) for field, (text, row) in doubtful
        ]


def read_covariate(covariate: Covariate, text: str) -> float | str | None:
    if covariate.levels is None:
        return read_number(text, covariate.name, frozenset())
    # A level comes first: "NA" may be North America.
    for spelling in folded(text), plain(text):
        for level in covariate.levels:
            if folded(level) == spelling:
                return level
    if folded(text) in _MISSING:
        return None
    return spelled_as(text, covariate.levels, covariate.name, "levels")


def number_codes(codes: dict[str, str], *meanings: str) -> list[frozenset[str]]:
    """For each meaning, the texts that stand for it in a column of measurements."""
    if set(codes.values()).difference(meanings):
        allowed = " or ".join(meanings)
        raise Invalid.at("codes", f"For a measurement, a code can only stand for {allowed}.")
    return [frozenset(plain(text) for text in codes if codes[text] == each) for each in meanings]
