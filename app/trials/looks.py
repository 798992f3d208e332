"""Taking a look, and reading the looks taken. A look is never recomputed."""

from collections.abc import Iterator, Sequence
from datetime import date

from pydantic import Field
from sqlalchemy import func, insert, select

from app import __version__
from app.accounts.users import Actor
from app.design.outcomes.values import Value
from app.design.schedule import SpendingTime
from app.errors import Conflict, Invalid, NotFound
from app.interim.cut import LATER
from app.interim.history import History, Request
from app.interim.pipeline import analyze
from app.interim.results import ANALYSIS_VERSION, Look
from app.limits import MAX_FINAL_LOOKS, MAX_LOOKS
from app.methods import monitored
from app.models import Input, Output, read_stored
from app.store import log
from app.store.database import Database
from app.store.tables import looks
from app.trials.access import Permission
from app.trials.covariates import Covariates, every_covariate
from app.trials.cuts import as_text, cut_of, frozen_cut
from app.trials.days import LEEWAY, Day
from app.trials.replay import rule_event
from app.trials.standing import has_entry, has_final_analysis, history_of
from app.trials.trial import Trial, changing, reading
from app.trials.vocabulary import Action, PatientStatus

# What a look or an amendment must have known of, and what its author is told if it did not.
_OVERTAKING = {
    Action.LOOK: "taken a look",
    Action.DECISION: "recorded a decision",
    Action.DESIGN_CHANGED: "changed the trial's size or design",
    Action.LOCKED: "locked the data",
    Action.UNLOCKED: "unlocked the data",
}


class NewLook(Input):
    final: bool = False
    after_seeing_results: bool = Field(
        False, description="With a final look short of the plan: earlier results are the reason."
    )
    spending_time: SpendingTime | None = Field(
        None, description="If the design has `spending_times`. As planned, if left out."
    )
    cut_date: Day | None = Field(None, description="Analyse things as they stood on this day.")


class CutRow(Output):
    sequence: int
    arm: str
    outcome: Value | None
    summary: float | None = Field(description="Of visits: the slope or contrast, if there is one.")
    finished: bool | None = Field(description="Of visits: whether the last one was recorded.")
    status: PatientStatus
    strata: dict[str, str]
    site: str | None
    covariates: Covariates


def read_looks(trial: Trial) -> list[Look]:
    query = select(looks.c.result).filter_by(trial_id=trial.id).order_by(looks.c.number)
    return [read_stored(Look, text) for text in trial.connection.scalars(query)]


def count_looks(trial: Trial) -> int:
    query = select(func.count()).where(looks.c.trial_id == trial.id)
    return trial.connection.execute(query).scalar_one()


def require_past(trial: Trial, cut_date: date | None) -> None:
    if cut_date and cut_date > trial.now.date() + LEEWAY:
        raise Invalid.at("cut_date", "This is in the future.")


def require_not_overtaken(trial: Trial, seen: int) -> None:
    """Refuse what was worked out from the log up to entry `seen`, if a later act bears on it."""
    for action, done in _OVERTAKING.items():
        if trial.row.revision > seen and has_entry(trial, [action], seen):
            raise Conflict(f"Someone else has just {done}. Check the trial, and try again.")


def take_look(database: Database, actor: Actor, trial_id: str, request: NewLook) -> Look:
    # Computed from a snapshot and outside the lock, so that enrolment goes on meanwhile.
    with reading(database, actor, trial_id, Permission.TAKE_LOOK) as trial:
        trial.require_started()
        trial.require_possible(Action.LOOK)
        require_past(trial, request.cut_date)
        earlier = read_looks(trial)
        _require_another(trial, earlier, request)
        history = history_of(trial, earlier)
        dated = _needs_days(trial, history, request)
        cut = cut_of(trial, dated)
    cut_text = as_text(cut)
    cut_hash = log.digest(cut_text)
    seed = int(cut_hash[:8], 16)  # from the data, so that nobody can choose it
    analysis = analyze(monitored(trial.design), cut, history, Request(**dict(request)), seed)
    if len(earlier) >= MAX_LOOKS - 1 and not analysis.final:
        raise Conflict(f"A trial has at most {MAX_LOOKS} looks, so this one must be final.")
    look = Look(
        **dict(analysis),
        number=len(earlier) + 1,
        taken_at=trial.now,
        taken_by=actor.name,
        cut_entry=trial.log.length,
        design=trial.design,
        software_version=__version__,
        analysis_version=ANALYSIS_VERSION,
        dated_cut=dated,
    )
    with changing(database, actor, trial_id, Permission.TAKE_LOOK) as trial:
        require_not_overtaken(trial, look.cut_entry)
        if look.final and trial.enrolled > len(cut.arm):
            raise Conflict(
                "A patient has just been enrolled, whom this final look would leave out. Pause "
                "enrolment, and try again."
            )
        _store(trial, look, cut_text, cut_hash)
    return look


def _require_another(trial: Trial, earlier: Sequence[Look], request: NewLook) -> None:
    """A final look can be taken again, but only when there is something new for it to say."""
    if len(earlier) >= MAX_LOOKS + MAX_FINAL_LOOKS:
        raise Conflict(
            f"A trial has at most {len(earlier)} looks, the repeated final ones included."
        )
    if not has_final_analysis(trial, earlier) or earlier[-1].ending is None:
        return
    last, ending = earlier[-1], earlier[-1].ending
    admits = request.after_seeing_results and not ending.after_seeing_results
    if not (
        request.cut_date != last.cut_date
        or (admits and ending.reason == "cut_short")
        or has_entry(trial, [Action.DECISION, Action.LOCKED], last.cut_entry)
    ):
        raise Conflict("The final look has been taken, and nothing has changed since.")


def _needs_days(trial: Trial, history: History, request: NewLook) -> bool:
    """Days say who had come by a cut date, and who was randomised elsewhere before a drop."""
    if "entered" in trial.design.outcome.frozen:
        return False
    return bool(request.cut_date or (history.closings and trial.design.allocation.external))


def _store(trial: Trial, look: Look, cut_text: str, cut_hash: str) -> None:
    result = look.model_dump_json()
    trial.connection.execute(
        insert(looks).values(trial_id=trial.id, number=look.number, result=result, cut=cut_text)
    )
    facts = look.model_dump(include={"number", "outcomes", "final", "cut_entry"})
    if look.next_group:
        facts["next_group"] = look.next_group.model_dump(include={"patients", "on_arm"})
    trial.record(Action.LOOK, facts | {"result_hash": log.digest(result), "cut_hash": cut_hash})
    trial.tell_rule(rule_event(Action.LOOK, facts, trial.enrolled))


def list_looks(database: Database, actor: Actor, trial_id: str) -> list[Look]:
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, view="the looks") as trial:
        return read_looks(trial)


def looks_until(
    database: Database, actor: Actor, trial_id: str, number: int
) -> tuple[list[Look], bool, list[str]]:
    """A look after those before it, whether it is the latest, and the arms that are open now."""
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, f"look {number}") as trial:
        _require_look(trial, number)
        taken = read_looks(trial)
        return taken[:number], number == len(taken), trial.open_arms


def dropped_by(database: Database, actor: Actor, trial_id: str, number: int) -> list[str]:
    """Return the arms that had been dropped before a look."""
    with reading(database, actor, trial_id, Permission.SEE_FROZEN_DATA) as trial:
        return [arm.name for arm in _read_look(trial, number).arms if arm.dropped]


def _read_look(trial: Trial, number: int) -> Look:
    _require_look(trial, number)
    query = select(looks.c.result).filter_by(trial_id=trial.id, number=number)
    return read_stored(Look, trial.connection.execute(query).scalar_one())


def _require_look(trial: Trial, number: int) -> None:
    if not 0 < number <= count_looks(trial):
        raise NotFound(f"There is no look {number}.")


def get_cut(database: Database, actor: Actor, trial_id: str, number: int) -> list[CutRow]:
    view = f"the data of look {number}"
    with reading(database, actor, trial_id, Permission.SEE_FROZEN_DATA, view) as trial:
        rows = cut_rows(trial, number)
    return list(rows)


def cut_rows(trial: Trial, number: int) -> Iterator[CutRow]:
    """The cut is read at once, and its rows are made as they are asked for."""
    design, cut = trial.design, frozen_cut(trial, _read_look(trial, number))
    return (
        CutRow(
            sequence=i + 1,
            arm=design.arms[cut.arm[i]],
            outcome=cut.value_of(design, i),
            summary=cut.outcome[i] if cut.measurements else None,
            finished=cut.event[i] == 1 if cut.measurements and cut.event else None,
            status=cut.status[i],
            strata=design.strata_of(cut.profile[i]),
            site=design.site_of(cut.profile[i]),
            covariates=every_covariate(design, cut.covariates_of(i)),
        )
        for i in range(len(cut.arm))
        if cut.status[i] != LATER
    )
