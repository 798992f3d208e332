"""What several kinds of outcome share."""

from collections.abc import Iterator

from app.interim.findings import Findings
from app.stats.simulation.prediction import Estimate

# A trend of 0.2 in a rate is about this many standard deviations, or this change in a log hazard.
STEEPER = 2.5


def predicted(by_rule: Estimate | None, by_posterior: Estimate | None) -> dict[str, float | None]:
    """Return a comparison's two predictive probabilities, with their errors, as its fields."""
    return with_error("predictive_probability", by_rule) | with_error(
        "predictive_probability_posterior", by_posterior
    )


def with_error(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    probability, error = estimate or (None, None)
    return {name: probability, f"{name}_error": error}


def left_out(found: Findings) -> Iterator[str]:
    """Yield who is missing from a look at an outcome that is entered once."""
    if missing := int(found.data.missing.sum()):
        yield f"Withdrawn or lost with no outcome, and so left out: {missing:,}."
    if found.position.final and (pending := len(found.data.awaited)):
        yield f"Still pending at this final look, and left out: {pending:,}."
