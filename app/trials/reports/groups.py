"""A group of a look's patients: what became of them, and what they were like at enrolment."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from app.interim.data import Among
from app.models import Output
from app.stats.compiled import Floats
from app.trials.reports.frozen import Frozen, count


class Flow(Output):
    """Those who left are analysed if they have an outcome, so they may be counted twice."""

    patients: int
    in_error: int
    wrong_stratum: int
    unblinded: int  # in an emergency
    withdrawn: int
    lost: int
    pending: int
    analyzed: int
    left_out_pending: int
    left_out_missing: int


class Share(Output):
    count: int
    of: int


class Spread(Output):
    mean: float | None
    sd: float | None


class Characteristic(Output):
    name: str
    level: str | None
    by_group: list[Share] | list[Spread]


class Baseline(Output):
    groups: dict[str, int]  # with their patients
    characteristics: list[Characteristic]


def flow_of(frozen: Frozen, among: Among) -> Flow:
    left_out = among & ~frozen.analyzed
    return Flow(
        patients=count(among),
        in_error=count(among & frozen.flagged("randomized_in_error")),
        wrong_stratum=count(among & frozen.flagged("wrong_stratum")),
        unblinded=count(among & frozen.having(frozen.conduct.unblinded_patients)),
        withdrawn=count(among & (frozen.status == "withdrawn")),
        lost=count(among & (frozen.status == "lost")),
        pending=count(among & frozen.pending),
        analyzed=count(among & frozen.analyzed),
        left_out_pending=count(left_out & frozen.pending),
        left_out_missing=count(left_out & ~frozen.pending),
    )


def spread_of(values: Floats) -> Spread:
    known = values[~np.isnan(values)]
    return Spread(
        mean=known.mean() if known.size else None,
        sd=known.std(ddof=1) if known.size > 1 else None,
    )


def baseline_of(frozen: Frozen, groups: Mapping[str, Among]) -> Baseline:
    return Baseline(
        groups={name: count(among) for name, among in groups.items()},
        characteristics=list(_characteristics(frozen, list(groups.values()))),
    )


def _characteristics(frozen: Frozen, groups: Sequence[Among]) -> Iterator[Characteristic]:
    def shares(name: str, level: str, having: Among) -> Characteristic:
        by_group = [Share(count=count(having & among), of=count(among)) for among in groups]
        return Characteristic(name=name, level=level, by_group=by_group)

    for factor in frozen.design.strata:
        levels = frozen.levels(factor.name)
        for k, level in enumerate(factor.levels):
            yield shares(factor.name, level, levels == k)
    for covariate in frozen.design.covariates:
        column = (frozen.cut.covariates or {})[covariate.name]
        if covariate.levels:
            answers = np.array(column, dtype=object)
            for level in covariate.levels:
                yield shares(covariate.name, level, answers == level)
        else:
            values = np.array(column, dtype=float)
            by_group = [spread_of(values[among]) for among in groups]
            yield Characteristic(name=covariate.name, level=None, by_group=by_group)
        unknown = np.array([value is None for value in column]) & frozen.enrolled
        if unknown.any():
            yield shares(covariate.name, "not known", unknown)
