"""The re-randomisation test at a live look."""

from collections.abc import Sequence

import numpy as np

from app.design import Design
from app.interim.history import Replaying
from app.interim.results import Look, Rerandomization
from app.models import bounded
from app.stats.compiled import Floats
from app.stats.inference.rerandomization import Looks, budget, extremity, rank, replay


def rerandomize(
    design: Design,
    replaying: Replaying,
    sample: Floats,
    z: Floats,
    alpha_spent: float,
    earlier: Sequence[Look],
) -> Rerandomization:
    """Rank the open arms' `z` among the replays that the `earlier` looks have left."""
    count, criteria = design.monitoring.replay_count, design.criteria
    observed, allowed = float(extremity(z, criteria.sides)), budget(alpha_spent, count)
    looks = Looks(sample[None].copy(), *(np.array([x]) for x in (len(sample), observed, allowed)))
    found = replay(replaying.fresh, replaying.history, criteria, looks, replaying.key, count)
    assert found is not None
    before = np.zeros(count, bool)
    for look in earlier:
        before[look.rerandomization.removed if look.rerandomization else []] = True
    boundary, p_value, removed = rank(observed, found[0], before, allowed)
    return Rerandomization(
        replays=count,
        decides=design.monitoring.by_replays,
        statistic=bounded(observed),
        boundary=bounded(boundary),
        p_value=p_value,
        rejects=observed >= boundary,
        removed=np.flatnonzero(removed & ~before).tolist(),
    )
