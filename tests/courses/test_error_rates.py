"""The type I error of trials that leave their plan, by simulating them through the pipeline."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from app.design import Design
from app.interim.cut import Cut
from app.interim.history import Closing, History, Request
from app.interim.pipeline import analyze
from app.interim.results import Look
from app.methods import monitored
from app.outcomes.continuous import Continuous
from app.stats.allocation.allocator import Allocator
from app.stats.inference.statistic import Contrast
from tests.support.unit import DESIGN, EXTERNAL

# A lax level, so that a few thousand trials tell it from the error of a wrong analysis.
ALPHA, RUNS = 0.1, 2000
LOOKS = {"looks": [0.5, 1], "alpha": ALPHA}


class _Undescribed(Continuous):
    """Posteriors and predictions decide nothing here, and would take most of the time."""

    def describe(self, found):
        arms = [dict(arm) | {"mean": None, "sd": None, "quantiles": []} for arm in found.arms]
        return {"arms": arms, "warnings": []}


class _Trial:
    """Normal outcomes with no effect, and a known standard deviation."""

    def __init__(self, design, chance):
        self.subject, self.chance = monitored(design)._replace(kind=_Undescribed()), chance
        self.arms, self.values, self.looks, self.closings = [], [], [], {}

    def add(self, each):
        arms = [k for k in range(len(self.subject.design.arms)) if k not in self.closings] * each
        self.arms += arms
        self.values += self.chance.standard_normal(len(arms)).tolist()

    def look(self, stopped=False, **request):
        design, size = self.subject.design, len(self.arms)
        cut = Cut(self.arms, self.values, ["active"] * size, [0] * size)
        allocator = Allocator.of(design.allocation, design.setting)
        halted = len(self.looks) if stopped else None
        history = History(self.looks, self.closings, allocator, stopped, False, halted)
        found = analyze(self.subject, cut, history, Request(**request), 0)
        stamp = {
            "taken_at": datetime.now(UTC),
            "taken_by": "",
            "software_version": "",
            "cut_entry": 0,
        }
        number = len(self.looks) + 1
        self.looks.append(
            Look(**dict(found), **stamp, number=number, design=design, analysis_version=2)
        )
        return found


def _error_of(course, monitoring=LOOKS, **fields):
    outcome = {"kind": "continuous", "known_sd": 1}
    fields = {"outcome": outcome, "allocation": EXTERNAL, "monitoring": monitoring} | fields
    design, chance = Design(**DESIGN | {"max_patients": 80} | fields), np.random.default_rng(1)
    return np.mean([course(_Trial(design, chance)).winner is not None for _ in range(RUNS)])


def _bar(alpha=ALPHA, runs=RUNS):
    return alpha + 2.5 * (alpha * (1 - alpha) / runs) ** 0.5


def test_the_error_holds_when_a_stop_is_followed_by_an_overrun():
    def course(trial):
        trial.add(20)
        stops = trial.look().recommendation != "continue"
        trial.add(6 if stops else 20)
        return trial.look(stopped=stops, final=True)

    assert ALPHA * 0.7 < _error_of(course) < _bar()


@pytest.mark.parametrize("admitted", [True, False])
def test_ending_on_a_promising_look_holds_the_error_only_if_that_is_admitted(admitted):
    def course(trial):
        trial.add(20)
        first = trial.look()
        if first.recommendation != "continue":
            return first
        promising = first.comparisons[0].z > 1.3
        trial.add(1 if promising else 20)
        return trial.look(final=True, after_seeing_results=promising and admitted)

    assert (_error_of(course) < _bar()) == admitted


def test_the_family_wise_error_holds_when_the_worse_arms_are_dropped():
    def course(trial):
        trial.add(10)
        first = trial.look()
        if first.recommendation != "continue":
            return first
        best = max(first.comparisons, key=lambda each: each.z).arm
        for k, arm in enumerate("abd", 1):
            if arm != best:
                trial.closings[k] = Closing(len(trial.arms), date.min)
        trial.add(20)
        return trial.look(final=True)

    assert ALPHA * 0.6 < _error_of(course, arms=list("cabd")) < _bar()


def test_a_margin_holds_its_level_when_times_are_whole_months():
    fields = {"outcome": {"kind": "time_to_event"}, "max_patients": 800, "max_events": 600}
    design = Design(**DESIGN | fields | {"monitoring": {"margin": 1.3}})
    subject, chance, arms, runs = monitored(design), np.random.default_rng(1), [0, 1] * 400, 4000
    rejections = 0
    for _ in range(runs):
        times = np.ceil(chance.exponential(3 / np.log(2) / 1.3 ** np.array(arms)))
        events = (times <= 6).astype(int).tolist()
        cut = Cut(arms, times.clip(max=6).tolist(), ["active"] * 800, [0] * 800, events)
        z = Contrast(design.statistic, subject.kind.data(design, cut).sample, 1).z
        rejections += z >= 1.959964
    assert 0.015 < rejections / runs < _bar(0.025, runs)
