"""The stopping counts of a running single-arm trial."""

import math
from collections.abc import Sequence

from app.design import Design
from app.interim.results import Look, PlannedLook
from app.models import bounded
from app.stats.single_arm.table import Gate, Table, least_count


def planned_gate(design: Design, gate: Gate) -> PlannedLook:
    return PlannedLook(
        outcomes=gate.outcomes,
        information_fraction=gate.outcomes / design.max_count,
        efficacy_z=None,
        efficacy_successes=bounded(gate.efficacy),
        futility_successes=bounded(gate.futility),
    )


def gate_of(look: PlannedLook) -> Gate:
    futility, efficacy = look.futility_successes, look.efficacy_successes
    return Gate(
        look.outcomes,
        -math.inf if futility is None else futility,
        math.inf if efficacy is None else efficacy,
    )


def successes_at(look: Look) -> int:
    return int(look.arms[0].evidence or 0)


def _used(look: Look) -> Gate:
    """Later looks take no credit for a stop for futility that was not obeyed."""
    ignored = look.arms[0].verdict == "futile"
    return gate_of(look)._replace(futility=-math.inf) if ignored else gate_of(look)


def table_for(
    design: Design, earlier: Sequence[Look], looks: Sequence[float], seen: Look | None = None
) -> Table:
    """Return the looks taken, then looks at these counts, of which the last is final.

    If the results `seen` at a look guided the trial's size or its end, the table makes up for that.
    """
    rule, frame = design.single_arm
    taken, counts = [_used(look) for look in earlier], [int(count) for count in looks]
    table = rule.table(frame, taken, counts)
    if seen is None:
        return table
    # The final count alone makes up for the new size, so there is no more early success.
    before = [*taken, *(gate._replace(efficacy=math.inf) for gate in table[len(taken) : -1])]
    since = Table(before).after(seen.outcomes, successes_at(seen))
    allowed = seen.single_arm.conditional_success if seen.single_arm else None
    level, further = allowed.null if allowed else 0, counts[-1] - seen.outcomes
    needed = successes_at(seen) + least_count(since, further, rule.null_rate, level)
    return Table([*before, Gate(counts[-1], efficacy=max(table[-1].efficacy, needed))])
