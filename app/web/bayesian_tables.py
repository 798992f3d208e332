"""A look's predictions, and its conclusions under other priors."""

from app.interim.results import Conclusion, Look
from app.web.formats import beta, probability, significant
from app.web.outcomes.view import field, table_of
from app.web.single_arm_views import chance
from app.web.tables import Column, Table, text

_PRIORS = {
    "design": "The design's",
    "uniform": "Uniform",
    "jeffreys": "Jeffreys",
    "skeptical": "Sceptical",
    "enthusiastic": "Enthusiastic",
}
_CLAIMS = {
    "superiority": "being better",
    "non-inferiority": "being within the margin",
    "superiority by a margin": "being better by the margin",
}


def _described(conclusion: Conclusion) -> str:
    if conclusion.normal:
        return "Normal, mean {}, sd {}".format(*map(significant, conclusion.normal))
    if conclusion.shapes:
        return " and ".join(map(beta, dict.fromkeys(conclusion.shapes)))
    return "Flat, and on the sd" if conclusion.prior == "uniform" else "Flat, and on the log sd"


def sensitivity_table(look: Look) -> Table:
    design = look.design
    claim = _CLAIMS[design.aim]
    better = "above" if design.outcome.effect_sign > 0 else "below"
    measure = f"the {look.measure}, arm minus {design.arms[0]} ({better} 0 is better)"
    return conclusions_table(look, claim, measure)


def conclusions_table(look: Look, claim: str, measure: str) -> Table:
    design, several = look.design, len(look.arms) > 2
    columns = [text("Arm")] * several + [text("Prior"), Column(f"Probability of {claim}", chance)]
    columns.append(text(f"Convinced, at {design.monitoring.posterior_threshold:g}"))
    columns += [Column(title, significant) for title in ("Median", "95%: lower", "Upper")]
    rows = [
        (
            *[c.arm] * several,
            *(_PRIORS[c.prior], c.probability, "Yes" if c.convinced else "No"),
            *(c.median, *c.interval, _described(c)),
        )
        for c in look.sensitivity
    ]
    caption = f"What other priors make of {measure}"
    return Table("sensitivity", caption, [*columns, text("The prior is")], rows)


def predictions_table(look: Look) -> Table:
    monitoring = look.design.monitoring
    success = (
        "Is found superior" if monitoring.decides_by_priors else "Crosses a boundary in its favour"
    )
    reaching = f"Ends with probability of being better ≥ {monitoring.posterior_threshold:g}"
    shown = [
        (text("Arm"), lambda c: c.arm),
        field(success, "predictive_probability", probability),
        field("Monte Carlo error", "predictive_probability_error", probability),
        field(reaching, "predictive_probability_posterior", probability),
        field("Its Monte Carlo error", "predictive_probability_posterior_error", probability),
    ]
    caption = "Predictive probabilities from the posteriors, if the trial goes on"
    return table_of("predictions", caption, shown, look.comparisons * bool(look.prediction_runs))
