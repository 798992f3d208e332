"""What an analysis finds. Intervals are 95% and equal-tailed."""

from typing import Literal

from pydantic import Field

from app.analyses.dataset import Unit
from app.analyses.specification import Model
from app.models import Output

Kind = Literal["intercept", "arm", "covariate", "site", "deviation"]
Ends = tuple[float | None, float | None]


class Remark(Output):
    kind: Literal[
        "awaiting",
        "missing",
        "separation",
        "empty_arm",
        "lone",
        "few_sites",
        "confounded",
        "dropped_arm",
    ]
    message: str
    columns: list[str] = []
    count: int = 0
    rows: list[int] = Field(
        [],
        description="Rows of the file, or patients by sequence. Those of a look are withheld from "
        "readers who may not download its data.",
    )


class Sampling(Output):
    r_hat: float | None = Field(description="Rank-normalised and split. Null if nothing moved.")
    ess_bulk: float
    ess_tail: float
    mean_error: float = Field(description="The Monte Carlo standard error of the mean.")
    interval_errors: tuple[float, float]
    converged: bool


class Estimate(Output):
    """In a linear model on the outcome's scale, and in a logistic one in log odds."""

    mean: float
    sd: float
    median: float
    interval: tuple[float, float]
    prob_positive: float
    odds_ratio: float | None = Field(None, description="The median. For the intercept, the odds.")
    odds_ratio_interval: Ends | None = None
    sampling: Sampling | None = Field(None, description="Null if the posterior is exact.")


class Curves(Output):
    grid: list[float]
    density: list[float]
    traces: list[list[float]] = Field([], description="Each chain's draws, thinned.")
    thinning: int = 1
    autocorrelation: list[float] = Field([], description="From lag 0, averaged over the chains.")


class Parameter(Estimate):
    name: str
    kind: Kind
    curves: Curves | None = None


class Observed(Output):
    """From one site's patients alone, unadjusted: a log odds ratio, or a difference in means."""

    value: float
    interval: tuple[float, float]


class SiteComparison(Output):
    site: str
    patients: tuple[int, int] = Field(description="On the control, and on the arm.")
    events: tuple[int, int] | None
    observed: Observed | None = Field(description="Null if the site's data say nothing.")
    modeled: Estimate | None = Field(description="If the effect varies by site.")


class Comparison(Output):
    """An arm minus or over the control, whichever direction is better."""

    arm: str
    effect: Estimate
    prob_better: float | None = Field(description="Null if no direction was stated.")
    new_site: Estimate | None = Field(description="Predicted, if the effect varies by site.")
    sites: list[SiteComparison]


class SiteEffect(Estimate):
    """Against a typical site."""

    site: str
    patients: int


def site_checks(
    comparisons: list[Comparison], site_effects: list[SiteEffect]
) -> list[tuple[str, Sampling]]:
    named: list[tuple[str, Estimate | None]] = [(each.site, each) for each in site_effects]
    named += [(f"{c.arm} at {s.site}", s.modeled) for c in comparisons for s in c.sites]
    return [(name, each.sampling) for name, each in named if each and each.sampling]


class Results(Output):
    software_version: str
    model: Model
    summary: list[str] = Field(description="The answer in words.")
    converged: bool = Field(description="If false, do not use these numbers.")
    convergence: str
    priors: str
    patients: int = Field(description="Those analysed.")
    unit: Unit = Field(description="What `rows` count.")
    left_out: list[Remark]
    cautions: list[Remark]
    comparisons: list[Comparison]
    parameters: list[Parameter]
    site_effects: list[SiteEffect] = Field(description="Of a logistic model.")

    def without_rows(self) -> "Results":
        """A row that is named along with its arm or outcome is a patient's data."""
        return self.model_copy(
            update={
                name: [remark.model_copy(update={"rows": []}) for remark in getattr(self, name)]
                for name in ("left_out", "cautions")
            }
        )
