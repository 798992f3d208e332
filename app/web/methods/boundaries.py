"""Boundaries for z, as the pages show them."""

from collections.abc import Sequence

from app.design import Design
from app.interim.results import Look, PlannedLook
from app.web.charts import boundary_chart
from app.web.drawing import Chart, Series
from app.web.formats import fixed, p_value, significant
from app.web.methods.view import MethodView, as_fractions
from app.web.outcomes.view import Shown, field
from app.web.tables import Column


def boundary_title(sides: int) -> str:
    return "Boundary for z (one-sided)" if sides == 1 else "Boundary for ±z (two-sided)"


class BoundariesView(MethodView):
    def boundary_columns(self, design: Design) -> dict[str, Column]:
        monitoring = design.monitoring
        columns = {"efficacy_z": Column(boundary_title(monitoring.sides), fixed)}
        if monitoring.futility or monitoring.binds:
            binding = "binding" if monitoring.binds else "non-binding"
            columns["futility_z"] = Column(f"Futility boundary ({binding})", fixed)
        return columns

    def spending_columns(self) -> dict[str, Column]:
        return {"alpha_spent": Column("Alpha spent in all", significant)}

    def evidence_title(self, design: Design, arm: str) -> Column:
        return Column(f"z (positive favours {arm})", fixed)

    def chart(self, design: Design, every: Sequence[PlannedLook], paths: Sequence[Series]) -> Chart:
        fractions, paths = as_fractions(design, every, paths)
        bounds, futility = [b.efficacy_z for b in every], [b.futility_z for b in every]
        if every[-1].futility_z is None:
            futility.pop()
        taken = sum(isinstance(look, Look) for look in every)
        sides, binding = design.monitoring.sides, design.monitoring.binds
        return boundary_chart(fractions, bounds, sides, paths, taken, futility, binding)

    def judged_by(self, look: Look) -> list[Shown]:
        design, columns = look.design, self.boundary_columns(look.design)
        shown: list[Shown] = [
            (columns["efficacy_z"], lambda c: look.own_boundary(design.arms.index(c.arm)))
        ]
        if "futility_z" in columns:
            shown.append((columns["futility_z"], lambda _: look.futility_z))
        sides = "one" if design.monitoring.sides == 1 else "two"
        return [*shown, field(f"Nominal p ({sides}-sided)", "nominal_p", p_value)]
