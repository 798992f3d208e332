"""The SPRT for two means, as the pages show it."""

from collections.abc import Sequence
from dataclasses import replace

from app.design import Design
from app.interim.results import Look, PlannedLook
from app.web.charts import INK
from app.web.drawing import Chart, Series
from app.web.formats import fixed
from app.web.methods.view import MethodView
from app.web.outcomes.view import Shown
from app.web.tables import Column


class SprtView(MethodView):
    plan_caption = "A look after every outcome, from and to"
    looks_are_many = True

    def evidence_title(self, design: Design, arm: str) -> Column:
        bound = fixed(design.monitoring.constant_boundary)
        return Column(f"Score (±{bound} stops; + favours {arm})", fixed)

    def chart(self, design: Design, every: Sequence[PlannedLook], paths: Sequence[Series]) -> Chart:
        bound, size = design.monitoring.constant_boundary, design.max_count
        top = max([bound, *(abs(score) for path in paths for score in path.y)]) * 1.15
        sides = ("Boundaries", bound), ("", -bound)
        lines = [Series(label, (0, size), (y, y), INK) for label, y in sides]
        latest = "".join(f" {path.label}: {fixed(path.y[-1])}." for path in paths if path.y)
        furthest = max([count for path in paths for count in path.x] or [size])
        return Chart(
            "The SPRT's score and its boundaries" if paths else "The SPRT's boundaries",
            f"The test stops when the score reaches ±{fixed(bound)}.{latest}",
            "Outcomes",
            "Score (positive favours the arm)",
            (*lines, *(replace(path, marker=".") for path in paths)),
            x_range=(0, max(min(size, 2 * furthest), furthest, 1) * 1.02),
            y_range=(-top, top),
            x_scale="count",
        )

    def judged_by(self, look: Look) -> list[Shown]:
        bound = look.design.monitoring.constant_boundary
        return [
            (Column("Score (positive favours the arm)", fixed), lambda _: look.arms[1].evidence),
            (Column("Boundary for ± the score", fixed), lambda _: bound),
        ]
