"""A look's conclusions under the design's prior and under others."""

import math
from typing import Any, Protocol

from scipy.special import ndtri

from app.design import Design
from app.interim.comparisons import Compared
from app.interim.findings import Findings
from app.interim.results import Conclusion, PriorName
from app.stats.bayes.beta import Beta
from app.stats.bayes.contrasts import LEVEL
from app.stats.bayes.means import FLAT, Normal
from app.stats.bayes.opinions import normal_opinion

USUAL_PRIORS: dict[PriorName, Beta] = {"uniform": Beta(1, 1), "jeffreys": Beta(0.5, 0.5)}
_QUANTILES = (1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2


class Posterior(Protocol):
    """The posterior distribution of a benefit."""

    def above(self, value: float) -> float: ...

    def quantile(self, p: float) -> float: ...


def conclusion(
    design: Design, k: int, name: PriorName, posterior: Posterior, prior: Normal = FLAT, **own: Any
) -> Conclusion:
    effect, probability = design.outcome.effect, posterior.above(design.statistic.null)
    lower, median, upper = sorted(effect(posterior.quantile(p)) for p in _QUANTILES)
    return Conclusion(
        **own,
        arm=design.arms[k],
        prior=name,
        normal=None if prior == FLAT else (effect(prior.mean) + 0.0, prior.sd),
        probability=probability,
        convinced=probability >= design.monitoring.posterior_threshold,
        median=median,
        interval=(lower, upper),
    )


def opinions(found: Findings, compared: Compared) -> dict[PriorName, Normal]:
    """Return the sceptic's and the enthusiast's priors, once the data show the design's effect."""
    design, contrast, monitoring = found.design, compared.contrast, found.design.monitoring
    if not compared.has_z:
        return {}
    one_look = float(ndtri(monitoring.power) - ndtri(monitoring.alpha))
    fraction = found.position.information / design.max_count
    hoped_z = found.conclusions.hoped_z.get(compared.k, one_look * math.sqrt(fraction))
    null, hoped = design.statistic.null, contrast.benefit_at(contrast.z - hoped_z)
    if not null < hoped < math.inf:
        return {}
    return {"skeptical": normal_opinion(null, hoped), "enthusiastic": normal_opinion(hoped, null)}
