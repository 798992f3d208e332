"""What each way of monitoring asks of the rest of a design, and what it warns of."""

from app.design.methods.base import Fit
from app.design.methods.boundaries import BoundariesFit
from app.design.methods.single_arm import SingleArmFit
from app.design.methods.sprt import SprtFit
from app.design.methods.thresholds import ThresholdsFit
from app.design.monitoring import MethodName
from app.design.parts import Parts

_FITS: dict[MethodName, Fit] = {
    "boundaries": BoundariesFit(),
    "thresholds": ThresholdsFit(),
    "sprt": SprtFit(),
    "single_arm": SingleArmFit(),
}


def fit_of(design: Parts) -> Fit:
    return _FITS[design.monitoring.method]
