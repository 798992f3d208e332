"""How a trial ends, and which of its earlier looks the final analysis must allow for.

After a stop on the rule's advice, the final look takes the stopping look's place (Whitehead 1992).
The type I error holds, because an arm can then be claimed only if it has crossed at both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.design import Design
from app.interim.history import History
from app.interim.results import Ending, Look
from app.stats.compiled import Floats, Integers
from app.stats.stopping import (
    COMPLETE,
    EFFICACY,
    FUTILITY,
    HARM,
    INFERIOR,
    RECOMMENDATIONS,
    SUPERIOR,
    UNDECIDED,
    VERDICTS,
)


class Verdicts(NamedTuple):
    recommendation: int
    by_arm: Integers
    evidence: Floats  # as `judge` gives it


def is_replanned(design: Design, look: Look) -> bool:
    """Return whether the trial's size or its looks have been amended since that look."""
    return look.design.planned_outcomes != design.planned_outcomes


def stopping_look(history: History) -> Look | None:
    """Return the look that advised stopping, if the trial has gone no further since."""
    look = history.looks[history.halted_after - 1] if history.halted_after else None
    return look if look and look.advises_stopping else None


@dataclass(frozen=True)
class End:
    """What a final look must allow for."""

    complete: bool  # the trial has all that it planned, or all that could come
    stopping: Look | None
    kept: Sequence[Look]  # the earlier looks that have spent alpha; it replaces the others
    # The last look, if its boundaries stay in force because the trial has gained nothing since.
    standing: Look | None
    after_seeing_results: bool
    earlier: Sequence[Look]

    @classmethod
    def of(cls, design: Design, history: History, amount: int, complete: bool, seen: bool) -> "End":
        """Take the `amount` of data, and whether the results `seen` are why the trial ends."""
        stopping = stopping_look(history)
        if stopping and complete and amount > stopping.amount and not history.is_closed:
            stopping = None  # nobody acted on its advice, and the trial ran to its end
        interim = [look for look in history.looks if not look.final]
        if stopping:
            interim = [look for look in interim if look.number < stopping.number]
        kept = [look for look in interim if look.amount < amount]
        standing = None
        # Otherwise, ending the trial would be a way to test the same data at a lower boundary.
        if not stopping and len(kept) < len(interim):
            ended_by_choice = not complete or is_replanned(design, interim[-1])
            standing = interim[-1] if ended_by_choice else None
        seen |= any(look.ending.after_seeing_results for look in history.looks if look.ending)
        seen &= not (complete or stopping)
        return cls(complete, stopping, kept, standing, seen, history.looks)

    @property
    def is_cut_short(self) -> bool:
        return not (self.complete or self.stopping)

    @property
    def gave_up(self) -> bool:
        """Whether the trial stopped for futility, which no later data undo."""
        return self.stopping is not None and self.stopping.recommendation == "stop_for_futility"

    def may_claim(self, k: int) -> bool:
        """Return whether this look can find arm k better, or worse, than the control."""
        if self.stopping is None or self.gave_up:
            return self.stopping is None
        verdicts = [arm.verdict for arm in self.stopping.arms]
        # A test of all arms at once has singled out none.
        return verdicts[k] in {"superior", "inferior"} or not any(verdicts)

    def settled(self, found: Verdicts) -> Verdicts:
        """Return the verdicts that stand, given the advice on which the trial stopped."""
        if self.stopping is None:
            return found._replace(recommendation=found.recommendation or COMPLETE)
        then = np.array([VERDICTS.index(arm.verdict) for arm in self.stopping.arms])
        if self.gave_up:
            return Verdicts(FUTILITY, then, found.evidence)
        both = np.where(found.by_arm == then, then, UNDECIDED)
        advice = RECOMMENDATIONS.index(self.stopping.recommendation)
        if (then == SUPERIOR).any():
            holds = bool((both == SUPERIOR).any())
        elif then.any():
            holds = bool((both[then == INFERIOR] == INFERIOR).all())
        else:
            holds = found.recommendation == advice
        return Verdicts(advice if holds else COMPLETE, both, found.evidence)

    def told(self, count: int, verdicts: Verdicts) -> Ending:
        """Return the ending as a look reports it."""
        stopping, reason = self.stopping, "complete" if self.complete else "cut_short"
        if stopping:
            # With no control, the first arm may win too. The recommendation calls that harm.
            won = any(arm.verdict == "superior" for arm in stopping.arms)
            reason = "efficacy" if won else stopping.recommendation.removeprefix("stop_for_")
        won_now = verdicts.recommendation == EFFICACY or (
            verdicts.recommendation == HARM and SUPERIOR in verdicts.by_arm
        )
        kept = {look.number for look in self.kept}
        return Ending(
            reason=reason,
            look=stopping.number if stopping else None,
            overrun=max(count - stopping.outcomes, 0) if stopping else 0,
            confirmed=won_now,
            replaces=[look.number for look in self.earlier if look.number not in kept],
            after_seeing_results=self.after_seeing_results,
        )

    def warnings(self, amount: int, holds_error: bool) -> Iterator[str]:
        """Yield what readers must know of the ending. A method may be able to hold the error."""
        if self.is_cut_short:
            yield from self._of_cutting_short(holds_error)
        finals = [look for look in self.earlier if look.final]
        if finals and not self.stopping and amount > finals[0].amount:
            yield (
                f"Look {finals[0].number} was already final, and data have been added since. If "
                "its results played a part in adding them, the type I error may be higher."
            )

    def _of_cutting_short(self, holds_error: bool) -> Iterator[str]:
        last = self.standing or (self.kept[-1] if self.kept else None)
        if last is None:
            if self.after_seeing_results:
                yield (
                    "The trial ends short of its plan because of results that were seen outside "
                    "any look. Nothing can make up for that, so the type I error may be higher."
                )
            return
        short = f"The trial ends short of its plan, after look {last.number}"
        if self.standing:
            yield f"{short}. It has gained nothing since, so that look's boundary stays."
        elif not self.after_seeing_results:
            yield (
                f"{short}. This analysis holds only if the results of that look were not the "
                "reason. If they were, the type I error is higher than planned."
            )
        elif holds_error:
            yield (
                f"{short}, because of its results. The boundary makes up for that, but intervals "
                "and p-values that allow for the looks would not be valid, and are not given."
            )
        else:
            yield f"{short}, because of its results. The type I error may be higher than planned."
