"""What each kind of outcome gives the pipeline. A new kind is a folder, and a line here."""

from app.design import Design
from app.interim.kind import OutcomeKind
from app.outcomes.binary import Binary
from app.outcomes.continuous import Continuous
from app.outcomes.longitudinal import Longitudinal
from app.outcomes.time_to_event import TimeToEvent

KINDS: dict[str, OutcomeKind] = {
    "binary": Binary(),
    "continuous": Continuous(),
    "time_to_event": TimeToEvent(),
    "longitudinal": Longitudinal(),
}


def kind_of(design: Design) -> OutcomeKind:
    return KINDS[design.outcome.kind]
