"""Outcomes that take one row for each patient, and one or two cells of it."""

from collections.abc import Mapping, Sequence
from functools import cache

from app.design import BinaryOutcome, ContinuousOutcome, TimeToEventOutcome
from app.design.outcomes.values import FollowUp, Value
from app.errors import Invalid
from app.exchange.codings import BinaryCoding, number_codes, read_number
from app.exchange.headers import Header
from app.exchange.layouts.base import Layout, checked


class BinaryLayout(Layout):
    def __init__(self, outcome: BinaryOutcome, header: Header, codes: dict[str, str]) -> None:
        self._read = cache(BinaryCoding(outcome, codes).read)
        self.positions = header.find("outcome")

    def read(self, cells: Mapping[str, str]) -> Value | None:
        return self._read(cells["outcome"])


class NumberLayout(Layout):
    numbers = ("value",)

    def __init__(self, outcome: ContinuousOutcome, header: Header, codes: dict[str, str]) -> None:
        self._outcome, [self._missing] = outcome, number_codes(codes, "missing")
        self.positions = header.find("value", "outcome")

    def read(self, cells: Mapping[str, str]) -> Value | None:
        number = read_number(cells["value"], "value", self._missing)
        return None if number is None else checked(self._outcome, number, "value")


class FollowUpLayout(Layout):
    numbers = ("time",)

    def __init__(self, outcome: TimeToEventOutcome, header: Header, codes: dict[str, str]) -> None:
        self._outcome, self._coding = outcome, BinaryCoding(outcome, codes)
        self.positions = header.find("time") | header.find("event")

    @property
    def coded(self) -> Sequence[str]:
        return ("event",)

    def read(self, cells: Mapping[str, str]) -> Value | None:
        # The codes belong to the event, and 9 is a time like any other.
        time = read_number(cells["time"], "time", frozenset())
        event = self._coding.read(cells["event"])
        if (time is None) != (event is None):
            blank = "time" if time is None else "event"
            raise Invalid.at(blank, "Give both the time and the event, or neither.")
        if time is None:
            return None
        return checked(self._outcome, FollowUp(time=time, event=event), "time")
