"""The archive of a trial as a zip file. docs/archives.md specifies it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from itertools import count, takewhile
from typing import IO, Annotated, Literal, TypeVar
from zipfile import ZIP_DEFLATED, ZipFile

from pydantic import AwareDatetime, BaseModel, Field, ValidationError
from pydantic_core import to_json

from app import __version__
from app.accounts.users import Actor
from app.errors import Invalid
from app.exchange.downloads import Download, spooled
from app.exchange.zips import open_upload, unpacking
from app.limits import MAX_FINAL_LOOKS, MAX_LOOKS, MAX_PATIENTS
from app.models import Input
from app.store.database import Database
from app.trials.archives import (
    Archive,
    Entry,
    FrozenLook,
    Identifier,
    archiving,
    open_archive,
    verify_archive,
)
from app.trials.patients import PatientId
from app.trials.verification import Verification

VERSION = 1
MEDIA_TYPE = "application/zip"
_LONGEST_LINE = 4 * 1024 * 1024  # a design is at most 1 MB, and is escaped twice
_SHORTEST_LINE = 200  # of the log, whose hash and field names alone take more than half of it

_Model = TypeVar("_Model", bound=BaseModel)
_Text = Annotated[str, Field(pattern=r"^[^\x00]*$")]
_Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class _Kind(BaseModel):
    format: Literal["seqtrial-archive"]
    version: int


class _Manifest(_Kind):
    software_version: str
    made_at: datetime
    trial: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")
    entries: int = Field(ge=1)
    chain_head: _Hash
    seed: _Hash | None


class _Entry(Input):
    number: int = Field(ge=1, le=2**31 - 1)
    at: AwareDatetime = Field(
        gt=datetime(2000, 1, 1, tzinfo=UTC), lt=datetime(3000, 1, 1, tzinfo=UTC)
    )
    actor: _Text
    role: _Text
    via: _Text
    action: _Text
    patient: int | None = Field(ge=1, le=MAX_PATIENTS)
    facts: _Text
    salt: _Text
    hash: _Hash
    reason: _Text | None
    reason_salt: _Text | None


class _Identifier(Input):
    patient_id: PatientId
    salt: _Text


def write_archive(database: Database, actor: Actor, trial_id: str, file: IO[bytes]) -> None:
    """Hand over the file only if this returns, since the view is logged last."""
    with archiving(database, actor, trial_id) as archive, ZipFile(file, "w", ZIP_DEFLATED) as out:
        manifest = _Manifest(
            format="seqtrial-archive",
            version=VERSION,
            software_version=__version__,
            made_at=database.now(),
            trial=archive.trial,
            entries=archive.length,
            chain_head=archive.chain_head,
            seed=archive.seed.hex() if archive.seed else None,
        )
        out.writestr("manifest.json", manifest.model_dump_json(indent=2))
        fields = _Entry.model_fields
        entries = ({name: getattr(entry, name) for name in fields} for entry in archive.entries())
        _write_lines(out, "log.ndjson", entries)
        _write_lines(out, "patients.ndjson", (each._asdict() for each in archive.identifiers()))
        for number, look in enumerate(archive.looks, 1):
            for part, text in look._asdict().items():
                out.writestr(f"looks/{number}/{part}.json", text)


def _write_lines(out: ZipFile, name: str, records: Iterable[object]) -> None:
    with out.open(name, "w", force_zip64=True) as part:
        for record in records:
            part.write(to_json(record) + b"\n")


async def archive_file(database: Database, actor: Actor, trial_id: str) -> Download:
    def write(file: IO[bytes]) -> str:
        write_archive(database, actor, trial_id, file)
        return f"{trial_id}-archive.zip"

    return await spooled(MEDIA_TYPE, write)


def take_archive(database: Database, actor: Actor, data: bytes, dry_run: bool) -> Verification:
    """An upload: checked, and unless it is a `dry_run` opened."""
    archive = read_archive(data)
    return verify_archive(archive) if dry_run else open_archive(database, actor, archive)


def read_archive(source: bytes | IO[bytes]) -> Archive:
    """An upload's bytes, within the limits, or an operator's file of any size.

    Its parts are read as they are used, so damage may come to light later.
    """
    with _unpacking():
        zipped = open_upload(source, _damaged) if isinstance(source, bytes) else ZipFile(source)
    with _unpacking(), zipped.open("manifest.json") as part:
        text = part.read(_LONGEST_LINE)
        if _parse(_Kind, text, "manifest.json").version > VERSION:
            raise Invalid.at("file", "This archive is from a later seqtrial. Upgrade to open it.")
        manifest = _parse(_Manifest, text, "manifest.json")
        if manifest.entries * _SHORTEST_LINE > zipped.getinfo("log.ndjson").file_size:
            raise Invalid.at("file", "The log is shorter than the archive says it is.")
        names = set(zipped.namelist())
        numbers = takewhile(
            lambda n: n <= MAX_LOOKS + MAX_FINAL_LOOKS and f"looks/{n}/cut.json" in names, count(1)
        )
        looks = [
            FrozenLook(*(_text(zipped, f"looks/{n}/{p}.json") for p in FrozenLook._fields))
            for n in numbers
        ]
    return Archive(
        manifest.trial,
        manifest.entries,
        manifest.chain_head,
        bytes.fromhex(manifest.seed) if manifest.seed else None,
        looks,
        partial(_entries, zipped, manifest.trial),
        lambda: (
            Identifier(line.patient_id, line.salt)
            for line in _lines(zipped, "patients.ndjson", _Identifier)
        ),
    )


def _text(zipped: ZipFile, name: str) -> str:
    with zipped.open(name) as part:
        return part.read(zipped.getinfo(name).file_size).decode()  # never more than it declares


def _entries(zipped: ZipFile, trial_id: str) -> Iterator[Entry]:
    for line in _lines(zipped, "log.ndjson", _Entry):
        yield Entry(trial_id, **vars(line))._replace(at=line.at.astimezone(UTC))


def _lines(zipped: ZipFile, name: str, model: type[_Model]) -> Iterator[_Model]:
    with _unpacking(), zipped.open(name) as part:
        for number, line in enumerate(iter(partial(part.readline, _LONGEST_LINE), b""), 1):
            yield _parse(model, line, f"Line {number} of {name}")


def _parse(model: type[_Model], text: bytes, place: str) -> _Model:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        fault = Invalid.from_validation(error.errors(), None).faults[0]
        raise Invalid.at("file", f"{place} cannot be read: {fault}") from error


def _damaged(why: str) -> Invalid:
    return Invalid.at("file", f"This is not an archive of a trial, or it is damaged ({why}).")


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        with unpacking(_damaged):
            yield
    except KeyError as error:
        raise _damaged(str(error.args[0]).replace("There", "there")) from error
