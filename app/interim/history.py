"""What has happened to a trial besides its data, and what is asked of its next look."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from app.interim.results import Look
from app.stats.allocation.allocator import Allocator
from app.stats.compiled import Floats


class Running(NamedTuple):
    """All that is needed to say what a trial will do from its last look on."""

    looks: Sequence[Look]
    is_open: Sequence[bool]  # by arm


class Closing(NamedTuple):
    """When an arm was dropped."""

    enrolled: int  # the trial's patients by then
    day: date


class Replaying(NamedTuple):
    """What the re-randomisation test needs."""

    fresh: Allocator
    history: Floats
    key: int  # the same at every look, so that the replays are


@dataclass(frozen=True)
class History:
    looks: Sequence[Look]
    closings: Mapping[int, Closing]  # by arm
    allocator: Allocator
    stopped: bool  # by a decision
    locked: bool
    # The interim look after which the trial went no further, if it has not gone on from its last.
    halted_after: int | None
    replaying: Replaying | None = None

    @property
    def is_open(self) -> list[bool]:
        return [k not in self.closings for k in range(self.allocator.setting.arms)]

    @property
    def has_final_look(self) -> bool:
        return any(look.final for look in self.looks)

    @property
    def is_closed(self) -> bool:
        """Whether enrolment has closed for good."""
        return self.stopped or self.has_final_look


class Request(NamedTuple):
    final: bool = False
    after_seeing_results: bool = False
    spending_time: float | None = None
    cut_date: date | None = None
