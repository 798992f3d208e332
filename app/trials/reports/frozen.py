"""A look with its data and its place in the log: what every report starts from."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import func, select

from app.design import Design
from app.errors import NotFound
from app.interim.cut import LATER, Cut
from app.interim.data import Among, Data
from app.interim.results import Look
from app.models import Output
from app.outcomes import kind_of
from app.stats.compiled import Integers
from app.store.tables import patients
from app.trials.conduct import Conduct, read_conduct
from app.trials.cuts import frozen_cut
from app.trials.looks import read_looks
from app.trials.standing import entries_of
from app.trials.trial import Trial
from app.trials.vocabulary import Action, Flag


class Head(Output):
    """A log that lacks this entry has been shortened or rewritten."""

    entry: int
    hash: str


class Period(Output):
    first: date
    last: date


@dataclass(frozen=True)
class Frozen:
    looks: list[Look]  # this one, after those before it
    cut: Cut
    head: Head  # the entry that holds the hashes of its cut and its result
    until_entry: int  # what people did is told up to here
    conduct: Conduct

    @classmethod
    def of(cls, trial: Trial, number: int, until_entry: int | None = None) -> Self:
        """The history ends at the look's cut, unless it is to go on `until_entry`."""
        taken = read_looks(trial)
        if not 0 < number <= len(taken):
            raise NotFound(f"There is no look {number}.")
        look = taken[number - 1]
        entries = entries_of(trial, Action.LOOK)
        entry = next(each for each in entries if json.loads(each.facts)["number"] == number)
        head = Head(entry=entry.number, hash=entry.hash)
        cut, until_entry = frozen_cut(trial, look), until_entry or look.cut_entry
        return cls(taken[:number], cut, head, until_entry, _unnamed(trial, until_entry))

    @property
    def look(self) -> Look:
        return self.looks[-1]

    @property
    def design(self) -> Design:
        return self.look.design

    @cached_property
    def data(self) -> Data:
        """The data as the look counted them. A final one may have closed unfinished series."""
        kind = kind_of(self.design)
        data = kind.data(self.design, self.cut)
        if sum(arm.pending for arm in self.look.arms) < data.awaited.size:
            return kind.data(self.design, kind.closed(self.cut))
        return data

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return np.array(self.cut.status, dtype=str)

    @cached_property
    def enrolled(self) -> Among:
        """Everyone, unless the look was cut at a date."""
        return np.asarray(self.status != LATER)

    @cached_property
    def counted(self) -> Among:
        """As information: an outcome, or an event."""
        return np.asarray(self.data.event == 1)

    @cached_property
    def pending(self) -> Among:
        return self.data.is_pending

    @cached_property
    def analyzed(self) -> Among:
        return kind_of(self.design).analyzed(self.design, self.cut, self.data)

    def having(self, sequences: Iterable[int]) -> Among:
        return np.isin(np.arange(1, self.enrolled.size + 1), list(sequences))

    def flagged(self, flag: Flag) -> Among:
        return self.having(each for each, own in self.conduct.flags.items() if own == flag)

    def levels(self, factor: str) -> Integers:
        """Each patient's level of a factor, or their site, numbered from 0."""
        return self.design.setting.strata_of(self.data.profile, [factor])


def _unnamed(trial: Trial, until_entry: int) -> Conduct:
    """Reports are passed on, so they know patients by their sequence numbers alone."""
    conduct = read_conduct(trial, until_entry)
    events = [event.model_copy(update={"patient_id": None}) for event in conduct.events]
    return conduct.model_copy(update={"events": events})


def count(among: Among) -> int:
    return int(np.count_nonzero(among))


def enrollment_periods(trial: Trial, frozen: Frozen) -> dict[int, Period]:
    """By arm, if every day is known. A day of enrolment is never changed."""
    external, look = frozen.design.allocation.external, frozen.look
    day = patients.c.enrolled_on if external else patients.c.enrolled_at
    query = select(
        patients.c.arm, func.min(day), func.max(day), func.count() - func.count(day)
    ).where(patients.c.trial_id == trial.id, patients.c.sequence <= len(frozen.cut.arm))
    if look.cut_date:
        after = look.cut_date + timedelta(days=1)
        query = query.where(day < (after if external else datetime.combine(after, time(), UTC)))
    rows = trial.connection.execute(query.group_by(patients.c.arm)).all()
    if any(unknown for *_, unknown in rows):
        return {}
    return {arm: Period(first=_day(first), last=_day(last)) for arm, first, last, _ in rows}


def _day(when: date) -> date:
    return when.date() if isinstance(when, datetime) else when
