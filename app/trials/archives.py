"""A whole trial, taken out of one installation and opened in another as a copy to be read.

Only the log, the looks and the identifiers travel. All else is worked out from them again.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection, Table, insert, select

from app.accounts.users import Actor
from app.errors import Conflict, Fault, Invalid
from app.interim.results import Look
from app.models import folded
from app.store import log
from app.store.database import Database
from app.store.spool import Spool
from app.store.tables import kits, log_entries, log_reasons, looks, patients, trials
from app.trials.access import Permission
from app.trials.designs import is_taken, join_as_statistician
from app.trials.replay import Replay, ReplayedPatient
from app.trials.trial import reading
from app.trials.verification import Verification, cut_entries, follow, verdict
from app.trials.vocabulary import Action, Status

Entry = log.Entry  # for those who write and read the file


class Identifier(NamedTuple):
    patient_id: str
    salt: str


class FrozenLook(NamedTuple):
    result: str
    cut: str


@dataclass(frozen=True)
class Archive:
    """The long parts are read afresh at each call, so that they are never held whole."""

    trial: str
    length: int
    chain_head: str
    seed: bytes | None
    looks: Sequence[FrozenLook]
    entries: Callable[[], Iterable[log.Entry]]
    identifiers: Callable[[], Iterable[Identifier]]


@contextmanager
def archiving(database: Database, actor: Actor, trial_id: str) -> Iterator[Archive]:
    """One snapshot. The seed would foretell assignments, so it goes only once they have ended."""
    with reading(database, actor, trial_id, Permission.SEE_FROZEN_DATA, "the archive") as trial:
        trial.require_started()

        def rows(table: Table, order: str, *names: str) -> Iterable[Any]:
            query = select(*table.c[names]).filter_by(trial_id=trial.id).order_by(order)
            return trial.connection.execute(query)

        yield Archive(
            trial.id,
            trial.log.length,
            trial.log.head,
            trial.row.seed if trial.status.has_ended else None,
            [FrozenLook(*row) for row in rows(looks, "number", "result", "cut")],
            lambda: log.read(trial.connection, log.entries(trial.id)),
            lambda: map(Identifier._make, rows(patients, "sequence", "patient_id", "salt")),
        )


def verify_archive(archive: Archive) -> Verification:
    return _replayed(archive)[1]


def _replayed(archive: Archive) -> tuple[Replay, Verification]:
    cuts = cut_entries(result for result, _ in archive.looks)
    replay = Replay(archive.seed, archive.length, cuts, foreign=True)
    # No further than the first fault, after which the rule could be in any state.
    sound = takewhile(lambda _: not replay.problems, archive.entries())
    number, head = follow(islice(sound, archive.length + 1), replay)
    if not replay.problems:
        replay.problems.extend(_beside_the_log(archive, replay, number, head))
    return replay, verdict(archive.trial, replay, number, head)


def _beside_the_log(archive: Archive, replay: Replay, length: int, head: str) -> Iterator[str]:
    if (length, head) != (archive.length, archive.chain_head):
        yield "The log does not end where the archive says it does."
    if replay.allocator is None or replay.document.get("id") != archive.trial:
        yield "The log is not that of an activated trial of this name."
    digests = {n: tuple(map(log.digest, look)) for n, look in enumerate(archive.looks, 1)}
    if digests != replay.looks:
        yield "The looks are not those of the log."
    for number, look in enumerate(archive.looks, 1):
        try:
            Look.model_validate_json(look.result)
        except ValidationError:
            yield f"Look {number} cannot be read."
    seen = set()
    for sequence, (own, logged) in enumerate(
        zip_longest(archive.identifiers(), replay.patients), 1
    ):
        if own is None or logged is None or folded(own.patient_id) in seen:
            yield f"From patient {sequence} on, the identifiers are not those of the log."
            return
        seen.add(folded(own.patient_id))
        if log.digest(*own) != logged.identifier:
            yield f"The identifier of patient {sequence} differs from the log."


def open_archive(database: Database, actor: Actor, archive: Archive) -> Verification:
    """Only if it verifies. The caller becomes the copy's one member."""
    with database.read() as connection:
        _require_free(connection, archive.trial)
        spool = Spool(connection)
    replay, result = _replayed(archive)
    if not result.ok:
        faults = [Fault("file", problem) for problem in result.problems]
        raise Invalid("This archive does not verify, so it was not opened.", faults)
    _spool(spool, archive, replay)
    rule_version, stream_version = replay.versions
    with database.write(exclusive=True) as connection:
        _require_free(connection, archive.trial)
        connection.execute(
            insert(trials).values(
                id=archive.trial,
                design=log.canonical(replay.document),
                status=replay.status.value,
                created_at=database.now(),
                seed=archive.seed,
                rule_version=rule_version,
                stream_version=stream_version,
                rule_state=replay.rule().stored(),
                enrolled=len(replay.patients),
                log_length=archive.length,
                log_head=archive.chain_head,
                revision=archive.length,
                controls=replay.controls.model_dump_json(),
            )
        )
        spool.replay(connection)
        facts = {"status": replay.status, "with_seed": archive.seed is not None}
        trial = join_as_statistician(
            database, connection, actor, archive.trial, Action.ARCHIVE_OPENED, facts
        )
        trial.set_status(Status.ARCHIVED)
        trial.save()
    return result


def _require_free(connection: Connection, trial_id: str) -> None:
    if is_taken(connection, trial_id):
        raise Conflict.at(
            "file",
            f"There is already a trial “{trial_id}” here, and a log cannot be renamed. "
            "The archive can still be checked without opening it.",
        )


def _spool(spool: Spool, archive: Archive, replay: Replay) -> None:
    key = {"trial_id": archive.trial}
    for entry in spool.batched(archive.entries()):
        spool.insert(log_entries, {name: getattr(entry, name) for name in log.COLUMNS})
        if entry.reason is not None:
            text = {"salt": entry.reason_salt or "", "text": entry.reason}
            spool.insert(log_reasons, {**key, "number": entry.number, **text})
    pairs = zip(archive.identifiers(), replay.patients, strict=True)
    for sequence, (own, patient) in spool.batched(enumerate(pairs, 1)):
        row = {name: getattr(patient, name) for name in ReplayedPatient.__slots__[1:]}
        names = {"folded_id": folded(own.patient_id), **own._asdict()}
        spool.insert(patients, {**key, "sequence": sequence, **names, **row})
    for kit in spool.batched(replay.kits.values()):
        spool.insert(kits, kit.row(archive.trial))
    for number, look in enumerate(archive.looks, 1):
        spool.insert(looks, {**key, "number": number, **look._asdict()})
