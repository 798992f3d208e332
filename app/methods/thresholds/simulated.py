"""Posterior thresholds in simulated trials, which alone can tell their type I error."""

import math
from collections.abc import Iterator
from typing import Any

from app.interim.simulated import Dial, Simulated


def _superiority(tail: float) -> float:
    return round(1 - tail, 12)


class SimulatedThresholds(Simulated):
    claims_alpha = False

    def dial(self, target: float) -> Dial:
        rules = self.design.monitoring.posterior
        assert rules is not None

        def monitoring_at(tail: float) -> dict[str, Any]:
            changed = rules.model_dump() | {"superiority": _superiority(tail)}
            # Dropping all other arms makes a winner too, so mirrored thresholds stay mirrored.
            if math.isclose(rules.inferiority, 1 - rules.superiority):
                changed["inferiority"] = tail
            return {"posterior": changed}

        return Dial(
            parameter="monitoring.posterior.superiority",
            start=1 - rules.superiority,
            laxest=0.9 / len(self.design.arms),
            value_at=_superiority,
            monitoring_at=monitoring_at,
            exact_start=False,
        )

    def remedies(self, worst: float) -> Iterator[str]:
        yield "Raise the superiority threshold. A simulation can calibrate it to these scenarios."
        yield from self.rule_remedies()
