"""Allocation in groups, each leaning as far towards the better arm as the test allows (Abane 2013).

The state is each arm's places left in the group, and the number of patients at its end. A patient
who comes after that, and before the look that fixes the next group, gets a fair coin.
"""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from app.stats.allocation.kernels import ASSIGN, OWN, PATIENTS, REVIEW, Context, Kernels
from app.stats.allocation.rule import Faults, Rule, Setting
from app.stats.compiled import FLOAT, INT, MATRIX, Floats, compiled, inlined
from app.stats.inference import ranks

_END = OWN + 1


@inlined
def _rounded(value: float) -> int:
    return math.floor(value + 0.5 + 1e-9)


@compiled(INT(MATRIX, INT, FLOAT, FLOAT, INT, FLOAT), allocates=True)
def group_target(
    sample: Floats, stages: int, z: float, boundary: float, total: int, min_share: float
) -> int:
    """How many of all the patients are to be on the second arm, when they come to `total`.

    The split is the most uneven that still lets the expected statistic reach the next `boundary`.
    `stages` counts those in `z` if the ranks are stage-wise, and is otherwise 0.
    """
    won, n0, n1 = ranks.wins(ranks.tabulate(sample, 1, False), 0, 0.0)
    lead, group = won / (n0 * n1) - 0.5 if n0 * n1 else 0.0, total - n0 - n1
    if not lead:
        return n1 + _rounded(group / 2) if stages else _rounded(total / 2)
    if not stages:
        lean = math.sqrt(1 - min(1.0, boundary**2 / (3 * total * lead**2))) / 2
        return _rounded((0.5 + math.copysign(min(lean, 0.5 - min_share), lead)) * total)
    short = boundary * math.sqrt(stages + 1) - math.copysign(math.sqrt(stages), lead) * z
    needed = max(short, 0.0) ** 2 * (group + 1) / (12 * lead**2 * group**2)
    # A group with nobody on an arm would tell nothing.
    worse = max(_rounded(max(min_share, 0.5 - math.sqrt(0.25 - min(needed, 0.25))) * group), 1)
    return n1 + (group - worse if lead > 0 else worse)


@compiled(ASSIGN)
def _take_place(state: Floats, context: Context, arm: int, detail: int) -> None:
    state[OWN, arm] = max(state[OWN, arm] - 1, 0.0)
    if state[PATIENTS, 0] + state[PATIENTS, 1] + 1 >= state[_END, 0]:
        state[OWN, 0] = state[OWN, 1] = 0


@compiled(REVIEW)
def _open_group(state: Floats, context: Context) -> None:
    """Patients who have come meanwhile keep their arms, and take places in it."""
    if context.group_end:
        left = max(context.group_end - state[PATIENTS, 0] - state[PATIENTS, 1], 0.0)
        state[OWN, 1] = min(max(context.group_target - state[PATIENTS, 1], 0.0), left)
        state[OWN, 0], state[_END, 0] = left - state[OWN, 1], context.group_end


class RankAdaptive(Rule):
    """Each look gives the better-looking arm as much of the next group as the test can spare."""

    kind: Literal["rank_adaptive"] = "rank_adaptive"
    min_share: float = Field(
        0.1,
        ge=0.01,
        le=0.5,
        title="Smallest share",
        description="Of a group or, under cumulative ranks, of all the patients.",
    )

    label: ClassVar[str] = "Adaptive groups, by ranks"
    versions: ClassVar[dict[int, Kernels]] = {1: Kernels(assign=_take_place, review=_open_group)}
    adaptive: ClassVar[bool] = True
    outcome_kind: ClassVar[str] = "longitudinal"
    by_looks: ClassVar[bool] = True
    plans_ahead: ClassVar[bool] = True

    def start(self, setting: Setting) -> Floats:
        first = setting.groups[0] if setting.groups else setting.max_patients
        return np.array([[first / 2, first / 2], [first, 0]])

    def is_between_groups(self, state: Floats) -> bool:
        return bool(state[PATIENTS].sum() >= state[_END, 0])

    def faults(self, setting: Setting) -> Faults:
        if setting.arms != 2:
            yield "kind", "This rule chooses between two arms."
        elif len(setting.groups) < 2:
            yield "kind", "This rule needs a rank test with at least one interim look."
