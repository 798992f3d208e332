"""Checks the hash chain, replays every assignment, and compares the tables with the log."""

import json
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Annotated

import numpy as np
from pydantic import Field, StringConstraints
from sqlalchemy import Connection, func, select

from app.accounts.users import Actor
from app.errors import Invalid, NotFound
from app.models import Input, Output, folded
from app.stats.allocation.allocator import STORED_TYPE, Allocator
from app.store import log
from app.store.database import Database
from app.store.tables import kits, log_entries, looks, members, patients, trials, users
from app.trials.access import Permission
from app.trials.controls import parse_controls
from app.trials.kits.supply import Kit
from app.trials.replay import TOLERANCE, CutAt, Replay, ReplayedPatient
from app.trials.trial import AnyRow, reading
from app.trials.vocabulary import Status

_MOST_PROBLEMS = 100
# What reading a damaged record can raise. Damage is a finding, and not a reason to give up.
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, Invalid)


class Verification(Output):
    trial: str
    ok: bool
    problems: list[str] = Field(description=f"The first {_MOST_PROBLEMS}.")
    entries: int
    assignments: int = Field(description="How many were replayed.")
    from_seed: bool = Field(
        description="False for a copy whose archive withheld the seed. The rule was then replayed "
        "on the random numbers in the log."
    )
    chain_head: str = Field(description="Keep it elsewhere, to show later that no entry was cut.")


class Expectation(Input):
    head: Annotated[
        str, StringConstraints(strip_whitespace=True, to_lower=True, pattern="^([0-9a-fA-F]{64})?$")
    ] = Field("", description="A chain head from a report. The log must still hold that entry.")


def verify_trial(
    database: Database, actor: Actor, trial_id: str, expected: Expectation | None = None
) -> Verification:
    with reading(database, actor, trial_id, Permission.VERIFY) as trial:
        return _verify(trial.connection, trial.row, expected)


def verify_installation(
    database: Database, trial_id: str | None, expected: Expectation | None = None
) -> Iterator[Verification]:
    """Every trial, or one, for the command line."""
    with database.read() as connection:
        rows = connection.execute(select(trials).order_by(trials.c.id)).all()
        chosen = [row for row in rows if trial_id in {None, row.id}]
        if trial_id and not chosen:
            raise NotFound(f"There is no trial “{trial_id}”.")
        for row in chosen:
            yield _verify(connection, row, expected)


def follow(entries: Iterable[log.Entry], replay: Replay) -> tuple[int, str]:
    """Check the chain and replay it. Gives its last entry's number and hash."""
    problems = replay.problems
    number, head, without_reason = 0, log.GENESIS, []
    for entry in entries:
        if entry.number != number + 1:
            problems.append(f"Entry {number + 1} of the log is missing.")
        elif entry.hash != entry.hash_after(head):
            problems.append(f"Entry {entry.number} of the log does not match its hash.")
        number, head = entry.number, entry.hash
        try:
            expected = json.loads(entry.facts).get("reason")
            if expected and entry.reason is None:
                without_reason.append(number)
            elif expected != _reason_digest(entry):
                problems.append(f"The reason of entry {number} has been altered.")
            replay.apply(entry)
        except _DAMAGE:
            problems.append(f"Entry {number} of the log cannot be replayed.")
    problems += [
        f"The reason of entry {n} is missing." for n in without_reason if n not in replay.redacted
    ]
    try:
        replay.settle()
    except _DAMAGE:
        problems.append("An outcome in the log cannot be read.")
    return number, head


def verdict(trial_id: str, replay: Replay, entries: int, head: str) -> Verification:
    return Verification(
        trial=trial_id,
        ok=not replay.problems,
        problems=replay.problems[:_MOST_PROBLEMS],
        entries=entries,
        assignments=replay.assignments,
        from_seed=replay.has_seed,
        chain_head=head,
    )


def _verify(connection: Connection, trial: AnyRow, expected: Expectation | None) -> Verification:
    length = connection.execute(
        select(func.count()).where(log_entries.c.trial_id == trial.id)
    ).scalar_one()
    results = connection.scalars(select(looks.c.result).filter_by(trial_id=trial.id))
    replay = Replay(trial.seed, length, cut_entries(results))
    problems, head = replay.problems, log.GENESIS
    if expected and expected.head:
        held = select(log_entries.c.number).filter_by(trial_id=trial.id, hash=expected.head)
        if connection.scalar(held) is None:
            problems.append("No entry has the given hash: the log has been cut short or rewritten.")
    try:
        number, head = follow(log.read(connection, log.entries(trial.id)), replay)
        if (number, head) != (trial.log_length, trial.log_head):
            problems.append("The log does not end where the trial says it does.")
        if trial.seed is None and replay.status not in {Status.DRAFT, Status.ARCHIVED}:
            problems.append("The seed is missing.")
        problems.extend(_trial_problems(connection, trial, replay))
        problems.extend(_patient_problems(connection, trial, replay))
    except _DAMAGE:
        problems.append("A stored record cannot be read.")
    return verdict(trial.id, replay, length, head)


def _reason_digest(entry: log.Entry) -> str | None:
    return None if entry.reason is None else log.digest(entry.reason, entry.reason_salt or "")


def cut_entries(results: Iterable[str]) -> set[CutAt]:
    """Return where each of these stored looks took its cut."""
    found = set()
    for text in results:
        try:
            look = json.loads(text)
            found.add(CutAt(look["cut_entry"], bool(look.get("dated_cut"))))
        except _DAMAGE:
            continue  # reported when the look is compared with its hash
    return found


def _trial_problems(connection: Connection, trial: AnyRow, replay: Replay) -> Iterator[str]:
    stored_members = connection.execute(
        select(users.c.name, members.c.roles, members.c.sites)
        .join(users)
        .where(members.c.trial_id == trial.id)
    )
    stored_looks = connection.execute(select(looks).filter_by(trial_id=trial.id))
    stored_kits = connection.execute(select(kits).filter_by(trial_id=trial.id))
    comparisons = {
        "design": (json.loads(trial.design), replay.document),
        "status": (trial.status, replay.status),
        "record of pauses, locks and unblinding": (parse_controls(trial.controls), replay.controls),
        "list of kits": (
            {row.folded: Kit(*(getattr(row, f) for f in Kit._fields)) for row in stored_kits},
            replay.kits,
        ),
        "rule version": ((trial.rule_version, trial.stream_version), replay.versions),
        "number of patients": (trial.enrolled, len(replay.patients)),
        "list of members": (
            {name: {"roles": roles, "sites": sites} for name, roles, sites in stored_members},
            replay.members,
        ),
        "record of looks": (
            {row.number: (log.digest(row.result), log.digest(row.cut)) for row in stored_looks},
            replay.looks,
        ),
    }
    for name, (stored, logged) in comparisons.items():
        if stored != logged:
            yield f"The stored {name} differs from the log."
    if replay.allocator and not _same_state(trial.rule_state, replay.fresh, replay.allocator):
        yield "The stored state of the rule differs from the log."


def _same_state(stored: bytes, fresh: Allocator, replayed: Allocator) -> bool:
    try:
        ours, theirs = (
            np.frombuffer(allocator.stored(), STORED_TYPE)
            for allocator in (fresh.restored(stored), replayed)
        )
    except _DAMAGE:
        return False
    return ours.shape == theirs.shape and np.allclose(ours, theirs, TOLERANCE, TOLERANCE)


def _patient_problems(connection: Connection, trial: AnyRow, replay: Replay) -> Iterator[str]:
    rows = connection.execute(select(patients).filter_by(trial_id=trial.id).order_by("sequence"))
    for sequence, (row, logged) in enumerate(zip_longest(rows, replay.patients), 1):
        if row is None or logged is None or row.sequence != sequence:
            yield f"From patient {sequence} on, the stored patients are not those of the log."
            return
        stored = ReplayedPatient(
            log.digest(row.patient_id, row.salt),
            *(getattr(row, name) for name in ReplayedPatient.__slots__[1:]),
        )
        if stored != logged or row.folded_id != folded(row.patient_id):
            yield f"The stored record of patient {sequence} differs from the log."
