"""The columns and rows in which two rates' posteriors are set against each other."""

from app.stats.bayes.contrasts import Summary
from app.web.formats import significant
from app.web.tables import Column, text

CONTRAST_COLUMNS = [
    text("Measure"),
    *(Column(title, significant) for title in ("Median", "Lower limit", "Upper limit")),
]


def contrast_rows(summary: Summary) -> list[tuple[object, ...]]:
    return [
        ("Difference", summary.difference_median, *summary.difference),
        ("Ratio", summary.ratio_median, *summary.ratio),
        ("Odds ratio", summary.odds_ratio_median, *summary.odds_ratio),
    ]
