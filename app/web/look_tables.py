"""The tables of one look that compares arms with a control."""

from collections.abc import Sequence

from app.interim.results import Look
from app.web.formats import fixed, probability, significant
from app.web.outcomes import view_of
from app.web.outcomes.view import Shown, chance, field, limit, table_of
from app.web.tables import Column, Table, text

VERDICT: Shown = text("Verdict"), lambda arm: "dropped" if arm.dropped else arm.verdict
_CLAIMS = {
    "superiority": "better than",
    "non-inferiority": "not inferior to",
    "superiority by a margin": "better, by the margin, than",
}


def comparison_tables(
    look: Look, by_comparison: Sequence[Shown], by_arm: Sequence[Shown] = ()
) -> list[Table]:
    """Return them in the order of the page, with the columns that the method adds."""
    view, evidence = view_of(look.design), _evidence(look, by_comparison, by_arm)
    return [
        view.arms(look),
        evidence,
        _information(look),
        _effects(look),
        _prospects(look),
        *view.tables(look),
    ]


def _evidence(look: Look, by_comparison: Sequence[Shown], by_arm: Sequence[Shown]) -> Table:
    design = look.design
    compared = dict(zip(design.arms[1:], look.comparisons, strict=True))

    def of_comparison(shown: Shown) -> Shown:
        column, value = shown
        return column, lambda arm: value(compared[arm.name]) if arm.name in compared else None

    own = [field("z (positive favours the arm)", "z", fixed), *by_comparison]
    if design.has_posteriors:
        own.append(field("Probability of being better", "prob_better", chance))
    shown: list[Shown] = [(text("Arm"), lambda arm: arm.name), *map(of_comparison, own)]
    # The control has a row only for its probability of being best.
    ranked = len(design.arms) > 2 and hasattr(look.arms[0], "prob_best")
    if ranked:
        shown.append(field("Of being best", "prob_best", chance))
    shown += by_arm or [VERDICT] * (len(design.arms) > 2)
    caption = f"Evidence that each arm is {_CLAIMS[design.aim]} {design.arms[0]}"
    return table_of("comparisons", caption, shown, look.arms if ranked else look.arms[1:])


def _information(look: Look) -> Table:
    """With two arms, the comparison's information is the trial's, and needs no table."""
    counted, control = look.design.outcome.counted.capitalize(), look.design.arms[0]
    shown: list[Shown] = [
        (text("Arm"), lambda c: c.arm),
        (Column(f"{counted} on the arm"), lambda c: c.outcomes[1]),
        (Column(f"On {control}, enrolled while the arm was open"), lambda c: c.outcomes[0]),
        field("Its own information fraction", "information_fraction", fixed),
    ]
    several = [c for c in look.comparisons if c.outcomes and len(look.comparisons) > 1]
    return table_of("information", "What each comparison rests on", shown, several)


def _effects(look: Look) -> Table:
    design, rows = look.design, list[tuple[object, ...]]()
    level = f"{(look.interval_level or 0) * 100:.4g}%"
    for c in look.comparisons:
        if c.interval:
            rows.append((c.arm, "Ignoring the looks (95%)", c.effect, *c.interval))
        if c.repeated_interval:
            rows.append((c.arm, f"Repeated ({level})", c.effect, *c.repeated_interval))
        if final := c.after_stopping:
            name = f"After stopping, median-unbiased ({level})"
            rows.append((c.arm, name, final.estimate, *final.interval))
    outcome = design.outcome
    against = f"arm {outcome.against} {design.arms[0]}"
    better = f"{'above' if outcome.effect_sign > 0 else 'below'} {outcome.effect(0):z.0f} is better"
    columns = [text("Arm"), text("Two-sided interval"), Column("Estimate", significant)]
    columns += [Column(title, limit) for title in ("Lower limit", "Upper limit")]
    return Table("effects", f"The {look.measure}: {against} ({better})", columns, rows)


def _prospects(look: Look) -> Table:
    def power(title: str, name: str) -> Shown:
        return Column(title, probability), lambda c: getattr(c.conditional_power, name)

    shown = [
        (text("Arm"), lambda c: c.arm),
        field(f"The design's {look.measure}", "design_effect", significant),
        power("Conditional power at that effect", "design"),
        power("At the estimate", "estimate"),
        power("At the margin" if look.design.statistic.null else "With no effect", "null"),
        field("Predictive power (flat prior)", "predictive_power", probability),
    ]
    caption = "The chance of crossing a later boundary in the arm's favour, if the trial goes on"
    return table_of(
        "prospects", caption, shown, [c for c in look.comparisons if c.conditional_power]
    )
