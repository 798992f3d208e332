"""Taking a look, and reading the looks taken. A look is never recomputed."""

import hmac
from collections.abc import Iterator

from pydantic import Field
from sqlalchemy import func, insert, select

from app import __version__
from app.accounts.users import Actor
from app.design.outcomes.values import Value
from app.errors import Conflict, Invalid, NotFound
from app.limits import MAX_LOOKS
from app.models import Output, read_stored
from app.store import log
from app.store.database import Database
from app.store.tables import looks
from app.trials.access import Permission
from app.trials.analysis import NewLook, Standing, analyze
from app.trials.analysis.replays import Replaying
from app.trials.covariates import Covariates, every_covariate
from app.trials.cut import LATER, Cut
from app.trials.days import LEEWAY
from app.trials.history import rule_history
from app.trials.replay import rule_event
from app.trials.results import Look
from app.trials.trial import Trial, changing, reading
from app.trials.vocabulary import Action, PatientStatus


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


def _replaying(trial: Trial) -> Replaying | None:
    if not trial.design.monitoring.replay_count:
        return None
    # From the secret seed, so that nobody can choose the replays; and it gives nothing away.
    key = int.from_bytes(hmac.digest(trial.row.seed, b"replays", "sha256")[:7])
    return Replaying(trial.fresh_allocator, rule_history(trial), key)


def take_look(database: Database, actor: Actor, trial_id: str, request: NewLook) -> Look:
    # Computed from a snapshot and outside the lock, so that enrolment goes on meanwhile.
    with reading(database, actor, trial_id, Permission.TAKE_LOOK) as trial:
        trial.require_started()
        trial.require_possible(Action.LOOK)
        earlier, cut, replaying = read_looks(trial), Cut.of(trial), _replaying(trial)
    if earlier and earlier[-1].final:
        raise Conflict("The final look has been taken, and no alpha is left.")
    if len(earlier) == MAX_LOOKS - 1 and not request.final:
        raise Conflict(f"A trial has at most {MAX_LOOKS} looks, so this one must be final.")
    if request.cut_date and request.cut_date > trial.now.date() + LEEWAY:
        raise Invalid.at("cut_date", "This is in the future.")
    cut_text = cut.as_text()
    cut_hash = log.digest(cut_text)
    seed = int(cut_hash[:8], 16)  # from the data, so that nobody can choose it
    standing = Standing(earlier, trial.allocator, trial.places_left, replaying, seed)
    analysis = analyze(trial.design, cut, standing, request)
    look = Look(
        **dict(analysis),
        number=len(earlier) + 1,
        taken_at=trial.now,
        taken_by=actor.name,
        cut_entry=trial.log.length,
        design=trial.design,
        software_version=__version__,
    )
    with changing(database, actor, trial_id, Permission.TAKE_LOOK) as trial:
        if count_looks(trial) != len(earlier):
            raise Conflict("Someone else has just taken a look.")
        if trial.design.max_count != look.design.max_count:
            raise Conflict("Someone else has just changed the trial's size.")
        result = look.model_dump_json()
        trial.connection.execute(
            insert(looks).values(trial_id=trial.id, number=look.number, result=result, cut=cut_text)
        )
        facts = look.model_dump(include={"number", "outcomes", "final", "cut_entry"})
        if look.next_group:
            facts["next_group"] = look.next_group.model_dump(include={"patients", "on_arm"})
        trial.record(Action.LOOK, facts | {"result_hash": log.digest(result), "cut_hash": cut_hash})
        trial.tell_rule(rule_event(Action.LOOK, facts, trial.enrolled))
    return look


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
    _require_look(trial, number)
    query = select(looks.c.result, looks.c.cut).filter_by(trial_id=trial.id, number=number)
    result, text = trial.connection.execute(query).one()
    design = trial.design
    cut = Cut.from_text(text).until(design, read_stored(Look, result).cut_date)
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
