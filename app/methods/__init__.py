"""The ways of monitoring a trial. A new one is a folder, and a line here."""

from app.design import Design
from app.design.monitoring import MethodName
from app.interim.method import Method
from app.interim.pipeline import Monitored
from app.interim.simulated import Simulated
from app.methods.boundaries import Boundaries
from app.methods.single_arm import SingleArm
from app.methods.sprt import Sprt
from app.methods.thresholds import Thresholds
from app.outcomes import kind_of

METHODS: dict[MethodName, Method] = {
    "boundaries": Boundaries(),
    "thresholds": Thresholds(),
    "sprt": Sprt(),
    "single_arm": SingleArm(),
}


def method_of(design: Design) -> Method:
    return METHODS[design.monitoring.method]


def monitored(design: Design) -> Monitored:
    return Monitored(design, kind_of(design), method_of(design))


def simulated(design: Design) -> Simulated:
    return method_of(design).simulated(design)
