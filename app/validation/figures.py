"""One computed value beside its reference value."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from app.models import Output

Value = bool | int | float | str | None
# For a reference that has seven digits or more.
MILLIONTH = {"rel": 1e-6, "abs": 1e-12}


class Figure(Output):
    """`deviation` is computed minus expected, and null unless both are finite numbers."""

    quantity: str
    expected: Value
    computed: Value
    deviation: float | None
    tolerance: float
    ok: bool


Figures = Iterator[Figure]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _shown(value: Any) -> Value:
    """Text for what JSON would turn into null, which means an unbounded value."""
    if value is None or isinstance(value, bool | str) or _is_number(value):
        return value  # type: ignore[no-any-return]
    return str(value)


def compare(name: str, expected: Any, computed: Any, abs: float = 0, rel: float = 0) -> Figures:
    """A figure for each number inside, which may be off by the larger of the two tolerances.

    Anything but a number, and the shape of a list or mapping, must be the same on both sides.
    """
    computed = computed.tolist() if hasattr(computed, "tolist") else computed
    computed = list(computed) if isinstance(computed, tuple) else computed
    match expected, computed:
        case list(), list() if expected and len(expected) == len(computed):
            for i, pair in enumerate(zip(expected, computed, strict=True)):
                yield from compare(f"{name}.{i}", pair[0], pair[1], abs, rel)
        case dict(), dict() if expected and expected.keys() == computed.keys():
            for key in expected:
                yield from compare(f"{name}.{key}", expected[key], computed[key], abs, rel)
        case _:
            deviation, tolerance = None, 0.0
            ok = type(computed) is type(expected) and computed == expected
            if _is_number(expected):
                tolerance = max(abs, rel * math.fabs(expected))
                deviation = computed - expected if _is_number(computed) else None
                ok = deviation is not None and math.fabs(deviation) <= tolerance
            yield Figure(
                quantity=name,
                expected=_shown(expected),
                computed=_shown(computed),
                deviation=deviation,
                tolerance=tolerance,
                ok=ok,
            )


def at(reply: Any, path: str) -> Any:
    """A dotted path. A name that is applied to a list gives that field of each item."""
    for part in path.split("."):
        if part.isdigit():
            reply = reply[int(part)]
        else:
            reply = [item[part] for item in reply] if isinstance(reply, list) else reply[part]
    return reply


def compare_paths(expected: Mapping[str, Any], reply: Any, **tolerance: float) -> Figures:
    for path, value in expected.items():
        yield from compare(path, value, at(reply, path), **tolerance)


def compare_stated(case: Mapping[str, Any], reply: Any) -> Figures:
    """For a case that lists its `values` in groups, each with a tolerance of its own."""
    for group in case["values"]:
        yield from compare_paths(group["expected"], reply, **group["tolerance"])
