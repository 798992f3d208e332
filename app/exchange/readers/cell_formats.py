"""A workbook's numbers as text: in full, but as dates or with leading zeros where so shown."""

import math
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

Shown = Callable[[float], str]

# The formats that a workbook need not spell out (ECMA-376, part 1, 18.8.30), where they matter.
_BUILT_IN = {
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 22), *range(32, 36), 45, 46, 47], "h:mm"),
    **dict.fromkeys([9, 10], "0%"),
}
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', re.DOTALL | re.IGNORECASE)
_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits


def general(number: float) -> str:
    if abs(number) >= _EXACT_BELOW or math.isnan(number):
        return f"{number:.14E}" if math.isfinite(number) else "#NUM!"
    return str(int(number)) if number.is_integer() else repr(number)


def shown_as(format_id: str, codes: dict[str, str], from_1904: bool) -> Shown:
    built_in = _BUILT_IN.get(int(format_id), "") if format_id.isdecimal() else ""
    tokens = _TOKEN.findall(codes.get(format_id, built_in))
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    signs = "".join(token for token in tokens if len(token) == 1).lower()
    if "%" in signs:
        # It could stand for 50 or 0.5, so it is left as one sees it, to be refused as a number.
        return lambda number: f"{number * 100:.12g}%"
    if re.search("[dy]|mmm", signs):
        return partial(_date, datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30))  # noqa: DTZ001
    if re.search("[hms]", signs):
        return _duration
    pieces = [_piece(token) for token in tokens]
    prefixed = bool(pieces) and (pieces[0] or "").isalpha() and None in pieces
    if (signs.count("0") > 1 or prefixed) and not re.search("[.,#?e/]", signs):
        return partial(_padded, pieces)
    return general


def _piece(token: str) -> str | None:
    """What a token prints, or None for a digit."""
    if token[0] in "[_*":
        return ""
    return None if token == "0" else token.strip('"').removeprefix("\\")


def _padded(pieces: list[str | None], number: float) -> str:
    """Such as 000, "P"000 or 00-000."""
    if not (0 <= number < _EXACT_BELOW and number.is_integer()):
        return general(number)
    places = pieces.count(None)
    digits = str(int(number)).zfill(places)
    first = len(digits) - places + 1
    parts = iter([digits[:first], *digits[first:]])
    return "".join(next(parts) if piece is None else piece for piece in pieces).strip()


def _date(epoch: datetime, number: float) -> str:
    try:
        moment = epoch + timedelta(seconds=round(number * 86_400))
    except (OverflowError, ValueError):
        return "#NUM!"
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def _duration(days: float) -> str:
    if not abs(days) < _EXACT_BELOW:
        return "#NUM!"
    minutes, seconds = divmod(round(days * 86_400), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
