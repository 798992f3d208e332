"""Between a schedule of looks with its boundaries and the fields of a form.

Every family's fields are on the page, so that choosing another needs no script.
"""

from typing import Any

from app.design.schedule import Schedule
from app.stats.boundaries.families import EFFICACY_FAMILIES, FUTILITY_FAMILIES
from app.web.forms import Form
from app.web.parameters import as_text, typed, values_of

_FAMILIES = {"efficacy": EFFICACY_FAMILIES, "futility": FUTILITY_FAMILIES}


def schedule_values(schedule: Schedule, prefix: str = "") -> dict[str, str]:
    document = schedule.model_dump(include=set(Schedule.model_fields))
    values = {prefix + name: value for name, value in document.items() if name not in _FAMILIES}
    for part, families in _FAMILIES.items():
        chosen = document[part] or {"kind": ""}
        values[f"{prefix}{part}.kind"] = chosen["kind"]
        for kind, family in families.items():
            given = chosen if kind == chosen["kind"] else {}
            values |= values_of(family, given, f"{prefix}{part}.{kind}.")
    return {name: as_text(value) for name, value in values.items()}


def schedule_fields(form: Form, prefix: str = "") -> dict[str, Any]:
    """For `Form.parse`, or as a part of what it is given."""
    counts = form.numbers(f"{prefix}looks_at")  # if they are given, the fractions are not used
    fields = form.filled(Schedule, prefix) | {
        "looks": [1.0] if counts else form.numbers(f"{prefix}looks"),
        "looks_at": counts or None,
        "spending_times": form.numbers(f"{prefix}spending_times") or None,
    }
    for part, families in _FAMILIES.items():
        if kind := form[f"{prefix}{part}.kind"]:
            own = typed(form, families[kind], f"{prefix}{part}.{kind}.") if kind in families else {}
            fields[part] = own | {"kind": kind}
    return fields
