"""The charts of a trial's looks. They show data as at a look: fresh ones would spend no alpha."""

from collections.abc import Sequence

from app.design import Design
from app.interim.results import Look, PlannedLook
from app.methods import method_of
from app.web.charts import look_of
from app.web.drawing import Chart, Series
from app.web.methods import method_view
from app.web.outcomes import view_of


def evidence_chart(
    design: Design, looks: Sequence[Look], remaining: Sequence[PlannedLook]
) -> Chart:
    """A final look is drawn in the place of the looks that it replaces."""
    replaced = looks[-1].ending.replaces if looks and looks[-1].ending else []
    looks, paths = [look for look in looks if look.number not in replaced], []
    against = f" against {design.arms[0]}" if design.monitoring.has_control else ""
    for k, arm in enumerate(design.arms):
        points = {
            look.information: value
            for look in looks
            if (value := look.arms[k].evidence) is not None
        }
        if points:
            paths.append(Series(arm + against, (*points,), (*points.values(),), *look_of(k), "o"))
    every = [*looks, *remaining] or method_of(design).planned_looks(design)
    return method_view(design).chart(design, every, paths)


def outcome_charts(design: Design, look: Look | None) -> list[Chart]:
    view = view_of(design)
    if look is None:
        return view.before_looks(design)
    drawn = view.charts(look) if any(arm.outcomes for arm in look.arms) else []
    return [*drawn, *method_view(design).charts(look)]
