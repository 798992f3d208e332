"""From a design and a data cut to a look's numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from app.design import Design
from app.design.cautions import cautions
from app.design.schedule import SMALLEST_STEP
from app.errors import Conflict, Invalid
from app.interim.comparisons import Compared, compare, concurrency_warnings
from app.interim.cut import Cut
from app.interim.data import Data
from app.interim.ending import Verdicts, is_replanned
from app.interim.findings import Conclusions, Findings, Situation
from app.interim.history import History, Request
from app.interim.kind import OutcomeKind
from app.interim.method import Method
from app.interim.position import Position, is_complete, must_end
from app.interim.results import ANALYSIS_VERSION, Analysis, ArmResult, Comparison
from app.models import bounded
from app.stats.stopping import CONTINUE, RECOMMENDATIONS, SUPERIOR, VERDICTS


class Monitored(NamedTuple):
    """A design, with the two things that its analysis varies by."""

    design: Design
    kind: OutcomeKind
    method: Method

    def as_of(self, cut: Cut, day: date | None) -> Cut:
        return self.kind.as_of(self.design, cut, day) if day and cut.arm else cut


def analyze(trial: Monitored, cut: Cut, history: History, request: Request, seed: int) -> Analysis:
    design, kind, method = trial
    now = _situation(trial, trial.as_of(cut, request.cut_date), history, request, seed)
    _require_possible(trial, now)

    judge, end = method.judge(now, kind), now.position.end
    verdicts = end.settled(judge.verdicts()) if end else judge.verdicts()
    dropping = []
    if verdicts.recommendation == CONTINUE and not history.stopped:
        dropping = [k for k, verdict in enumerate(verdicts.by_arm) if verdict]
    conclusions = judge.conclusions(verdicts, dropping)

    found = Findings(
        **vars(now),
        conclusions=conclusions,
        evidence=verdicts.evidence,
        arms=[_arm(now, verdicts, k) for k in range(len(design.arms))],
        comparisons=[
            _comparison(trial, now, each, verdicts, conclusions, dropping) for each in now.compared
        ],
        dropping=dropping,
    )
    own = kind.describe(found)
    shared: dict[str, Any] = {
        "outcomes": now.data.count,
        "final": now.position.final,
        "planned_look": now.position.planned_look,
        "ending": end.told(now.data.count, verdicts) if end else None,
        "winner": _winner(design, verdicts),
        "cut_date": request.cut_date,
        "alpha_spent": None,
        "recommendation": RECOMMENDATIONS[verdicts.recommendation],
        "drop_arms": [design.arms[k] for k in dropping],
        "measure": design.measure,
        "comparisons": found.comparisons,
        "remaining_looks": conclusions.remaining,
    }
    warnings = [*conclusions.warnings, *own["warnings"], *_warnings(trial, now), *cautions(design)]
    fields = dict(conclusions.this) | shared | own | conclusions.fields
    return Analysis(**fields | {"warnings": warnings})


def _situation(
    trial: Monitored, cut: Cut, history: History, request: Request, seed: int
) -> Situation:
    design, kind, method = trial
    data = kind.modeled(design, cut, kind.data(design, cut))
    complete = is_complete(design, data)
    if must_end(history, request) and (closed := kind.closed(cut)) is not cut:
        cut, data = closed, replace(kind.data(design, closed), model=data.model)
    position = Position.of(design, data, history, request, method.leeway, complete)
    data = kind.staged(design, data, position.kept)
    compared = compare(design, cut, data, history)
    return Situation(design, cut, data, history, request, position, compared, seed)


def _require_possible(trial: Monitored, now: Situation) -> None:
    """A trial that has ended always gets its final look, if only one that describes the data."""
    data, history, position = now.data, now.history, now.position
    if now.request.spending_time is not None:
        _require_spending_time(now, now.request.spending_time)
    places = max(now.design.max_patients - data.arm.size, 0)
    if position.final and (history.is_closed or not data.to_come + places):
        return
    problem = data.model.problem if data.model else None
    if not (problem or position.final):
        problem = _why_nothing_is_new(now.design, data, history)
    if problem := problem or trial.method.why_no_test(now, trial.kind):
        way_out = " To end the trial all the same, first record the decision to stop."
        raise Conflict(problem + way_out if now.request.final else problem)


def _require_spending_time(now: Situation, spending_time: float) -> None:
    if now.design.monitoring.spending_times is None:
        raise Invalid.at("spending_time", "This design spends by information. Leave this out.")
    kept = now.position.kept
    if kept and spending_time <= (before := kept[-1].spending_time or 0):
        raise Invalid.at("spending_time", f"Must be later than the last look's, {before:g}.")


def _why_nothing_is_new(design: Design, data: Data, history: History) -> str | None:
    last = history.looks[-1] if history.looks else None
    if last is None or data.information >= last.information * (1 + SMALLEST_STEP):
        return None
    if data.model:
        return (
            f"There is no new information: the model has {data.information / design.max_count:.1%} "
            f"of the maximum, and had {last.information_fraction:.1%} at look {last.number}. Its "
            "estimate can fall as variances are learnt."
        )
    had = f"{last.outcomes:,} {design.outcome.counted}"
    return f"There is no new information: look {last.number} already had {had}."


def _arm(now: Situation, verdicts: Verdicts, k: int) -> ArmResult:
    data = now.data
    return ArmResult(
        name=now.design.arms[k],
        patients=data.patients[k],
        outcomes=data.outcomes[k],
        pending=data.pending[k],
        missing=data.missing[k],
        dropped=k in now.history.closings,
        verdict=VERDICTS[verdicts.by_arm[k]],
        evidence=bounded(verdicts.evidence[0, k]),
    )


def _comparison(
    trial: Monitored,
    now: Situation,
    compared: Compared,
    verdicts: Verdicts,
    conclusions: Conclusions,
    dropping: Sequence[int],
) -> Comparison:
    fields = compared.evidence() | {
        "crossed": None,
        "verdict": VERDICTS[verdicts.by_arm[compared.k]],
        "information_fraction": _own_fraction(trial, now, compared, dropping),
    }
    return Comparison(**fields | conclusions.comparisons.get(compared.k, {}))


def _own_fraction(
    trial: Monitored, now: Situation, compared: Compared, dropping: Sequence[int]
) -> float | None:
    """Return a comparison's count over what it will have at the planned end."""
    design, k = trial.design, compared.k
    if len(design.arms) == 2:
        return now.position.information / design.max_count
    going_on = [is_open and arm not in dropping for arm, is_open in enumerate(now.history.is_open)]
    more = float(compared.pending)
    if going_on[0] and going_on[k]:
        [gained] = trial.kind.to_come(design, now.data.by_arm, going_on, [design.max_count])
        more = gained[0] + gained[k]
    return compared.count / (compared.count + more) if compared.count + more > 0 else None


def _winner(design: Design, verdicts: Verdicts) -> str | None:
    superior = [k for k, verdict in enumerate(verdicts.by_arm) if verdict == SUPERIOR]
    return design.arms[max(superior, key=lambda k: verdicts.evidence[0, k])] if superior else None


def _warnings(trial: Monitored, now: Situation) -> Iterator[str]:
    design, history, position = trial.design, now.history, now.position
    holds_error = trial.method.holds_error(design)
    if position.end:
        yield from position.end.warnings(now.data.amount, holds_error)
        if problem := (now.data.model and now.data.model.problem) or trial.method.why_no_test(
            now, trial.kind
        ):
            yield problem.replace(" yet:", ":")
    elif history.stopped:
        yield "Enrolment has been stopped, so to continue means to go on following its patients."
    if any(is_replanned(design, look) for look in position.kept):
        yield _resized(holds_error)
    yield from concurrency_warnings(design, now.cut, history)
    if history.looks and history.looks[-1].analysis_version < ANALYSIS_VERSION:
        yield from _corrections(trial, history)


def _resized(holds_error: bool) -> str:
    changed = "The size was changed after a look"
    if not holds_error:
        return f"{changed}. If its results played a part, the type I error may be higher."
    return (
        f"{changed}. The boundaries hold the type I error all the same, but intervals and p-values "
        "that allow for the looks would not be valid, and are not given."
    )


def _corrections(trial: Monitored, history: History) -> Iterator[str]:
    design = trial.design
    changes = [*trial.method.corrections(design), *trial.kind.corrections(design)]
    if history.closings:
        changes.append("a dropped arm is compared only with controls enrolled while it was open")
    if any(is_replanned(design, look) for look in history.looks):
        changes.append("a change of size brings back no look that has been taken")
    if history.is_closed:
        changes.append("a final look allows for how the trial ended")
    if changes:
        yield (
            f"The analysis has been corrected since look {history.looks[-1].number}, which stays "
            f"as it was. Now {'; '.join(changes)}."
        )
