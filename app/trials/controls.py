"""What governs a trial beside its status. The live trial and its replay fold it alike."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Self

from app.models import Output
from app.trials.vocabulary import Action

CONTROLLING = frozenset(
    {
        Action.SITE_PAUSED,
        Action.SITE_RESUMED,
        Action.EMERGENCY,
        Action.LOCKED,
        Action.UNLOCKED,
        Action.UNBLINDED,
        Action.LOOK,
    }
)


class Controls(Output):
    paused_sites: tuple[str, ...] = ()
    emergencies: int = 0  # times that a patient was unblinded
    locked: bool = False
    unblinded: bool = False
    final_look: bool = False  # once one has been taken, enrolment is closed

    def after(self, action: str, facts: Mapping[str, Any]) -> Self:
        change: dict[str, object]
        match action:
            case Action.SITE_PAUSED:
                change = {"paused_sites": (*self.paused_sites, facts["site"])}
            case Action.SITE_RESUMED:
                change = {"paused_sites": [s for s in self.paused_sites if s != facts["site"]]}
            case Action.EMERGENCY:
                change = {"emergencies": self.emergencies + 1}
            case Action.LOCKED | Action.UNLOCKED:
                change = {"locked": action == Action.LOCKED}
            case Action.LOOK:
                change = {"final_look": self.final_look or facts["final"]}
            case _:
                change = {"unblinded": True}
        return self.model_validate(dict(self) | change)


@lru_cache(256)
def parse_controls(text: str | None) -> Controls:
    return Controls.model_validate_json(text or "{}")
