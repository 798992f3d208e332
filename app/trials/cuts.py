"""Taking a look's data from a trial, and the text in which they are kept and hashed."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import select

from app.design import Design
from app.interim.cut import Cut
from app.interim.results import Look
from app.methods import monitored
from app.store import log
from app.store.tables import log_entries, looks, patients
from app.trials.covariates import from_column
from app.trials.days import entry_day
from app.trials.trial import Trial


def cut_of(trial: Trial, dated: bool = False) -> Cut:
    """Return the trial's data as they stand. A `dated` cut also says when each was entered."""
    names = {"arm", "outcome", "status", "profile", *trial.design.outcome.frozen}
    if trial.design.covariates:
        names.add("covariates")
    if dated or "entered" in names:
        names = names - {"entered"} | {"enrolled_at", "enrolled_on"}
    query = select(*patients.c[tuple(sorted(names))]).where(patients.c.trial_id == trial.id)
    if dated:
        arrival = (log_entries.c.trial_id == trial.id) & (
            log_entries.c.number == patients.c.outcome_entry
        )
        query = query.add_columns(log_entries.c.at).outerjoin_from(patients, log_entries, arrival)
    rows = trial.connection.execute(query.order_by(patients.c.sequence)).all()
    return cut_of_patients(trial.design, rows, [row.at for row in rows] if dated else None)


def cut_of_patients(
    design: Design, rows: Sequence[Any], arrivals: Sequence[datetime | None] | None = None
) -> Cut:
    """Take rows of the patients' table, or their likes, and when each outcome first arrived."""
    cut = Cut(
        [row.arm for row in rows],
        [row.outcome for row in rows],
        [row.status for row in rows],
        [row.profile for row in rows],
        covariates=_covariate_columns(design, rows) or None,
    )
    if frozen := design.outcome.frozen:
        cut = replace(cut, **{name: _FROZEN[name](design, rows) for name in frozen})
    else:
        cut = replace(cut, outcome=[_plain(value) for value in cut.outcome])
    if arrivals is None:
        return cut
    return replace(
        cut,
        entered=_entered(design, rows),
        told=[row.enrolled_at.date().isoformat() for row in rows],
        recorded=[at.date().isoformat() if at else None for at in arrivals],
    )


def as_text(cut: Cut) -> str:
    return log.canonical({name: v for name, v in vars(cut).items() if v is not None})


def from_text(text: str) -> Cut:
    columns = json.loads(text)
    if "measurements" in columns:
        columns["measurements"] = [list(map(tuple, own)) for own in columns["measurements"]]
    return Cut(**columns)


def frozen_cut(trial: Trial, look: Look) -> Cut:
    """Return the data that a look analysed, as they stood on its `cut_date` if it has one."""
    query = select(looks.c.cut).filter_by(trial_id=trial.id, number=look.number)
    cut = from_text(trial.connection.execute(query).scalar_one())
    return monitored(look.design).as_of(cut, look.cut_date)


def _entered(design: Design, rows: Sequence[Any]) -> list[str | None]:
    days = (entry_day(design, row) for row in rows)
    return [day.isoformat() if day else None for day in days]


def _measured(_: Design, rows: Sequence[Any]) -> list[list[tuple[float, float]]]:
    series = (json.loads(row.measurements or "[]") for row in rows)
    return [[(time, value) for time, value in own if value is not None] for own in series]


_FROZEN: dict[str, Callable[[Design, Sequence[Any]], Any]] = {
    "event": lambda _, rows: [row.event for row in rows],
    "entered": _entered,
    "measurements": _measured,
}


def _covariate_columns(design: Design, rows: Sequence[Any]) -> dict[str, list[float | str | None]]:
    known = [from_column(row.covariates) for row in rows] if design.covariates else []
    return {each.name: [values.get(each.name) for values in known] for each in design.covariates}


def _plain(value: float | None) -> float | None:
    """1 and 1.0 are one value, and must give one text."""
    return int(value) if value is not None and value == int(value) else value
