"""What a look knows as it goes down the pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.design import Design
from app.interim.comparisons import Compared
from app.interim.cut import Cut
from app.interim.data import Data
from app.interim.history import History, Request
from app.interim.position import Position
from app.interim.results import ArmResult, Comparison, PlannedLook
from app.stats.boundaries.plan import Boundary
from app.stats.compiled import Floats


@dataclass(frozen=True)
class Situation:
    """What a method judges."""

    design: Design
    cut: Cut
    data: Data
    history: History
    request: Request
    position: Position
    compared: list[Compared]
    seed: int  # of any simulation


@dataclass(frozen=True)
class Conclusions:
    """What a method makes of a look, besides its verdicts."""

    this: PlannedLook
    remaining: list[PlannedLook]
    fields: dict[str, Any] = field(default_factory=dict)  # of the `Analysis`
    # By arm: fields of its `Comparison`; its later boundaries, if z has any; and the mean that its
    # z would have now, at the effect for which the design has its power.
    comparisons: Mapping[int, dict[str, Any]] = field(default_factory=dict)
    later: Mapping[int, Sequence[Boundary]] = field(default_factory=dict)
    hoped_z: Mapping[int, float] = field(default_factory=dict)
    takes_z_as_normal: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Findings(Situation):
    """What every look has found, before its kind of outcome adds what is its own."""

    conclusions: Conclusions
    evidence: Floats  # as `judge` gives it
    arms: list[ArmResult]
    comparisons: list[Comparison]
    dropping: list[int]  # the arms that the look advises going on without

    @property
    def going_on(self) -> list[bool]:
        return [not (arm.dropped or k in self.dropping) for k, arm in enumerate(self.arms)]
