"""What a look adds for a time to an event: each arm's Kaplan-Meier curve."""

from typing import Any

import numpy as np

from app.interim.findings import Findings
from app.interim.results import ArmResult, SurvivalArm
from app.stats.compiled import Floats
from app.stats.inference.survival import kaplan_meier, median_time

# Enough for a chart, however large the trial.
_POINTS = 200
_FEW_EVENTS = 5


def describe_times(found: Findings) -> dict[str, Any]:
    data, arms = found.data, []
    for k, arm in enumerate(found.arms):
        own = (data.arm == k) & ~np.isnan(data.value)
        arms.append(_survival(arm, data.value[own], data.event[own]))
    warnings = [
        f"{arm.name} and {arms[0].name} have fewer than {_FEW_EVENTS} expected events on an arm, "
        "so z and its boundary are unreliable."
        for arm in arms[1:]
        if (arm.events + arms[0].events) * min(arm.outcomes, arms[0].outcomes)
        < _FEW_EVENTS * (arm.outcomes + arms[0].outcomes)
    ]
    if unseen := int((data.patients - data.outcomes).sum()):
        warnings.append(f"With no follow-up at all, and so left out: {unseen:,}.")
    return {"arms": arms, "warnings": warnings}


def _survival(arm: ArmResult, times: Floats, events: Floats) -> SurvivalArm:
    moments, free = kaplan_meier(times, events)
    shown = np.unique(np.linspace(0, moments.size - 1, min(moments.size, _POINTS)).astype(int))
    points = [(0.0, 1.0), *zip(moments[shown], free[shown], strict=True)]
    points.append((times.max(initial=0), points[-1][1]))
    return SurvivalArm(
        **dict(arm),
        events=events.sum(),
        median=median_time(moments, free),
        curve=[(time, share, (times >= time).sum()) for time, share in points]
        if times.size
        else [],
    )
