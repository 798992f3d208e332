"""What boundaries for z, and the re-randomisation test, ask of a design."""

from collections.abc import Iterator

from app.design.methods.base import Fit
from app.design.parts import Parts
from app.limits import MAX_REPLAY_WORK
from app.stats.allocation.rule import SITE, Faults
from app.stats.boundaries.shapes import Shape
from app.stats.inference.rerandomization import budget


class BoundariesFit(Fit):
    def faults(self, design: Parts) -> Faults:
        yield from super().faults(design)
        if design.is_stagewise and isinstance(design.monitoring.efficacy, Shape):
            yield "monitoring.efficacy.kind", "Stage-wise ranks need a spending function."
        if design.monitoring.replay_count:
            yield from _replay_faults(design)

    def plan_faults(self, design: Parts) -> Faults:
        faults = design.monitoring.plan_faults(
            design.planned_fractions, len(design.arms) - 1, design.is_stagewise
        )
        yield from ((f"monitoring.{field}", message) for field, message in faults)

    def cautions(self, design: Parts) -> Iterator[str]:
        if design.monitoring.by_replays:
            yield from _replay_cautions(design)
        else:
            yield from super().cautions(design)
            yield from _z_cautions(design)


def _replay_faults(design: Parts) -> Faults:
    monitoring, rule = design.monitoring, design.allocation
    field = "monitoring.test" if monitoring.by_replays else "monitoring.replays"
    if design.growth:
        yield field, "A longitudinal outcome has no re-randomisation test."
    if rule.external or rule.deterministic:
        what = "is not known here" if rule.external else "leaves nothing to chance"
        yield field, f"Re-randomisation replays the trial's rule, and this one {what}."
    if monitoring.futility and len(design.arms) > 2:
        yield field, "Re-randomisation tests all arms as one, so futility cannot drop some."
    if (most := int(MAX_REPLAY_WORK / design.replay_cost)) < monitoring.replay_count:
        yield "monitoring.replays", f"A look at this trial has time for at most {most:,}."


def _z_cautions(design: Parts) -> Iterator[str]:
    rule, monitoring = design.allocation, design.monitoring
    if rule.by_looks and not design.is_stagewise:
        yield (
            "Cumulative ranks are liberal under adaptive allocation: a nominal 5% becomes 5.4% to "
            "6.7% (Abane 2013). Stage-wise ranks hold their level."
        )
    elif rule.observes:
        yield (
            "Under an adaptive rule the z test holds its level only approximately, "
            "and a drift in the outcome over time can raise the type I error well above it."
        )
    if len(design.arms) > 2:
        yield (
            f"Alpha is split evenly among the {len(design.arms) - 1} comparisons with the "
            "control (Bonferroni), which is somewhat conservative."
        )
    if monitoring.binds:
        yield "Futility is binding: the type I error holds only if that boundary is obeyed."
    if design.statistic.null > 0:
        yield (
            f"The margin is on the side of benefit: an arm succeeds only if its {design.measure} "
            f"is shown to be better than {monitoring.margin:g}. For non-inferiority, the margin "
            f"must be on the other side of {design.outcome.effect(0):z.0f}."
        )
    by_default = monitoring.stratify_by is None and not design.growth
    balances_sites = len(design.sites) > 1 and SITE in rule.balanced_factors(design.setting)
    if by_default and balances_sites and SITE not in design.analysis_factors:
        yield (
            "The rule balances the sites, but z is not stratified by site. That is conservative if "
            "sites differ. To stratify it, name site among the factors of the analysis."
        )


def _replay_cautions(design: Parts) -> Iterator[str]:
    replays, comparisons = design.monitoring.replay_count, len(design.arms) - 1
    if comparisons > 1:
        yield (
            "With several arms, re-randomisation tests only that no arm differs from any other. "
            "It does not say which arm works."
        )
    idle = sum(not budget(b.alpha_spent * comparisons, replays) for b in design.plan.boundaries)
    if idle:
        looks = f"{idle} looks spend" if idle > 1 else "look spends"
        yield f"The first {looks} too little alpha to reject with {replays:,} replays."
