"""Each way of monitoring's own tables and charts. Its sentences are in `templates/methods`."""

from app.design import Design
from app.design.monitoring import MethodName
from app.web.methods.boundaries import BoundariesView
from app.web.methods.single_arm import SingleArmView
from app.web.methods.sprt import SprtView
from app.web.methods.thresholds import ThresholdsView
from app.web.methods.view import MethodView

VIEWS: dict[MethodName, MethodView] = {
    "boundaries": BoundariesView(),
    "thresholds": ThresholdsView(),
    "sprt": SprtView(),
    "single_arm": SingleArmView(),
}


def method_view(design: Design) -> MethodView:
    return VIEWS[design.monitoring.method]


def method_template(design: Design) -> str:
    """Return the name of the template whose macros put the design's method into words."""
    return f"methods/{design.monitoring.method}.html"
