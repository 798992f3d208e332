"""Where a look falls: among the looks taken, those still planned, and the trial's end."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.design import Design
from app.errors import Conflict, Invalid
from app.interim.data import Data
from app.interim.ending import End, is_replanned, stopping_look
from app.interim.history import History, Request
from app.interim.results import Look
from app.interim.timetable import Timetable


def timetable_of(design: Design, looks: Sequence[Look], leeway: float) -> Timetable:
    """Each look is placed in the plan that it had, so that no amendment brings one back."""
    passed = max(
        (
            Timetable(look.design.planned_outcomes, leeway).reached(look.information)
            for look in looks
        ),
        default=0,
    )
    return Timetable(design.planned_outcomes, leeway, passed)


def guiding_look(design: Design, looks: Sequence[Look]) -> Look | None:
    """Return the last look whose results can have guided a change of the trial's plan."""
    return next((look for look in looks[::-1] if is_replanned(design, look)), None)


def must_end(history: History, request: Request) -> bool:
    """Return whether the look is final whatever its data."""
    if request.final or request.spending_time == 1:
        return True
    # An earlier day of locked data can still be looked at as it was then.
    if history.locked and request.cut_date is None:
        return True
    return history.is_closed and stopping_look(history) is not None


def is_complete(design: Design, data: Data) -> bool:
    """Return whether the trial has all that it planned, or all that its patients can give."""
    places = max(design.max_patients - data.arm.size, 0)
    return data.information >= data.attainable(design, places)


@dataclass(frozen=True)
class Position:
    timetable: Timetable  # as it stood before this look
    information: float
    later: list[float]  # the counts of the looks to come
    kept: Sequence[Look]  # the earlier looks that this one allows for
    past: list[float]  # their information
    guide: Look | None  # the last of them whose results guided the trial's size or its end
    end: End | None  # at a final look

    @classmethod
    def of(
        cls,
        design: Design,
        data: Data,
        history: History,
        request: Request,
        leeway: float,
        complete: bool,
    ) -> "Position":
        if history.has_final_look and not must_end(history, request):
            raise Conflict(
                "The final look has been taken. To analyse corrected or late data, take it again."
            )
        timetable, later = timetable_of(design, history.looks, leeway), list[float]()
        if not must_end(history, request):
            later = _later(design, data, history, timetable)
        if later and request.after_seeing_results:
            raise Invalid.at("after_seeing_results", "This is for a final look. Leave it out.")
        end, kept = None, history.looks
        if not later:
            end = End.of(design, history, data.amount, complete, request.after_seeing_results)
            kept = end.kept
        guide = (
            kept[-1] if end and end.after_seeing_results and kept else guiding_look(design, kept)
        )
        return cls(timetable, data.information, later, kept, _past(data, kept), guide, end)

    @property
    def final(self) -> bool:
        return self.end is not None

    @property
    def counts(self) -> list[float]:
        """The count of this look, and then those of the looks to come."""
        return [self.information, *self.later]

    @property
    def planned_look(self) -> int | None:
        return self.timetable.stands_for(self.information, self.final)

    @property
    def standing(self) -> Look | None:
        """The look whose boundaries stay in force at this one, if there is one."""
        return self.end.standing if self.end else None

    def may_claim(self, k: int) -> bool:
        return self.end is None or self.end.may_claim(k)


def _later(design: Design, data: Data, history: History, timetable: Timetable) -> list[float]:
    if history.stopped:  # nothing is planned any more, but to analyse what may still come
        return timetable.later(data.information, data.attainable(design, 0))[-1:]
    places = max(design.max_patients - data.arm.size, 0)
    return timetable.later(data.information, data.attainable(design, places))


def _past(data: Data, kept: Sequence[Look]) -> list[float]:
    """If a model's estimate of its information has fallen, correlations go by the data's amount."""
    if kept and kept[-1].information >= data.information:
        return [data.information * look.amount / max(data.amount, 1) for look in kept]
    return [look.information for look in kept]
