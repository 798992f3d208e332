"""What a look adds for repeated measurements: slopes, their groups, and the next group's split."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.design import Design
from app.interim.findings import Findings
from app.interim.results import ArmResult, GrowthArm, GrowthComparison, NextGroup
from app.models import bounded
from app.outcomes.longitudinal.model import every_measurement
from app.stats.allocation.rank_adaptive import RankAdaptive, group_target
from app.stats.compiled import Floats
from app.stats.inference.growth import Growth
from app.stats.inference.sample import STRATUM
from app.stats.inference.statistic import rank_summary

# Of each arm: enough for a chart, however large the trial.
_COURSES, _SLOPES = 40, 150


def growth_of(design: Design) -> Growth:
    assert design.growth is not None
    return design.growth


def describe_growth(found: Findings) -> dict[str, Any]:
    design, data, measurements = found.design, found.data, every_measurement(found.cut)
    arms = [_arm(found, arm, k, measurements) for k, arm in enumerate(found.arms)]
    comparisons, warnings = [], list(_left_out(found, arms))
    for k, comparison in enumerate(found.comparisons, 1):
        chance, stages = rank_summary(design.statistic, found.compared[k - 1].sample, k)
        own = {"prob_higher": bounded(chance), "group_z": list(map(bounded, stages.tolist()))}
        comparisons.append(GrowthComparison(**dict(comparison) | own))
        warnings += [
            f"Group {number} has nobody with a slope on {arms[k].name} or on {arms[0].name}, so it "
            "adds nothing to z."
            for number, z in enumerate(stages, 1)
            if math.isnan(z) and not arms[k].dropped
        ]
    model = data.model.fit if data.model else None
    if model and model.singular:
        warnings.append(
            "The patients' own intercepts and slopes are degenerate in the mixed model."
        )
    new = (data.sample[:, STRATUM] == len(found.position.kept)) & ~np.isnan(data.value)
    return {
        "arms": arms,
        "comparisons": comparisons,
        "group": (np.flatnonzero(new) + 1).tolist() if design.is_stagewise else None,
        "next_group": _next_group(found),
        "mixed_model": model,
        "warnings": warnings,
    }


def _evenly(count: int, most: int) -> list[int]:
    return sorted({int(place) for place in np.linspace(0, count - 1, min(count, most))})


def _arm(found: Findings, arm: ArmResult, k: int, measurements: Floats) -> GrowthArm:
    data, series, growth = found.data, found.cut.measurements or [], growth_of(found.design)
    slopes = np.sort(data.value[(data.arm == k) & ~np.isnan(data.value)])
    patient, time, value = measurements[data.arm[measurements[:, 0].astype(int)] == k].T
    measured = np.unique(patient).astype(int)
    times, visit = np.unique(time, return_inverse=True)
    visit = np.array([growth.visit_at(each) for each in times], int)[visit]
    return GrowthArm(
        **dict(arm),
        measurements=value.size,
        measured=measured.size,
        median=np.median(slopes) if slopes.size else None,
        mean=slopes.mean() if slopes.size else None,
        slopes=slopes[_evenly(slopes.size, _SLOPES)].tolist(),
        # In order of their values, so that none can be told by its place.
        courses=sorted(series[i] for i in measured[_evenly(measured.size, _COURSES)]),
        mean_course=[(growth.times[v], value[visit == v].mean()) for v in np.unique(visit)],
    )


def _left_out(found: Findings, arms: Sequence[GrowthArm]) -> Iterator[str]:
    def by_arm(counts: Sequence[int]) -> str:
        return ", ".join(f"{n:,} on {arm.name}" for n, arm in zip(counts, arms, strict=True) if n)

    if found.data.model:
        if none := by_arm([arm.patients - arm.measured for arm in arms]):
            yield f"With no measurement at all, and so left out: {none}."
        return
    if few := by_arm([arm.missing for arm in arms]):
        yield f"With too few measurements, such as a single one, and so left out: {few}."
    if waiting := by_arm([arm.pending for arm in arms]):
        fate = "left out" if found.position.final else "kept for a later look"
        yield f"With visits still to come, and so {fate}: {waiting}."


def _next_group(found: Findings) -> NextGroup | None:
    design, rule, remaining = found.design, found.design.allocation, found.conclusions.remaining
    if not (isinstance(rule, RankAdaptive) and remaining) or found.history.stopped:
        return None
    total = remaining[0].outcomes if len(remaining) > 1 else design.max_patients
    stages, z = (len(found.position.kept) + 1) * design.is_stagewise, found.compared[0].contrast.z
    boundary = found.conclusions.later[1][0].z
    target = group_target(found.data.sample, stages, z, boundary, total, rule.min_share)
    left = max(total - int(found.data.patients.sum()), 0)
    on_arm = min(max(target - int(found.data.patients[1]), 0), left)
    return NextGroup(patients=total, on_arm=target, places=(left - on_arm, on_arm))
