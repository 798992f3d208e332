"""The mixed model, fitted to every measurement of a cut."""

import math

import numpy as np

from app.design import Design
from app.design.schedule import SMALLEST_STEP
from app.errors import Conflict
from app.interim.cut import Cut
from app.interim.data import Data, Modeled
from app.stats.compiled import Floats
from app.stats.inference.mixed import fit_mixed


def every_measurement(cut: Cut) -> Floats:
    """Return a row for each measurement: its patient, its time and its value."""
    series = enumerate(cut.measurements or [])
    return np.array([(i, *pair) for i, own in series for pair in own], float).reshape(-1, 3)


def mixed_model(design: Design, cut: Cut, data: Data) -> Modeled:
    patient, time, value = np.ascontiguousarray(every_measurement(cut).T)
    number = patient.astype(np.int64)
    try:
        fit = fit_mixed(number, data.arm[number], time, value)
    except Conflict as refusal:
        return Modeled(None, np.full((1, 2), math.nan), 0.0, value.size, refusal.detail)
    fraction = fit.standard_error**-2 / (design.max_information or math.nan)
    problem = None
    if not SMALLEST_STEP <= fraction <= 1 / SMALLEST_STEP:
        problem = (
            f"The information is {fraction:.3g} times the design's maximum, so that or the data "
            "must be in other units than were meant."
        )
    tested = np.array([[design.outcome.sign * fit.difference, fit.standard_error]])
    return Modeled(fit, tested, fraction * design.max_count, value.size, problem)
