"""Where an analysis gets its data, which also decides who may start it and who may read it.

A source's `path` is its address. `opened` admits those who may read its analyses, and gives a
connection and whether they may have its data too. Name a `view` if results are handed over.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pydantic import ValidationError
from sqlalchemy import Connection

from app.accounts.users import Actor
from app.analyses import uploads
from app.analyses.dataset import Column, Dataset, some
from app.analyses.results import Remark
from app.analyses.sample import Sample
from app.analyses.selection import select
from app.analyses.specification import LookSpecification, Specification
from app.design import Design
from app.errors import Conflict, Invalid, NotFound
from app.models import header_key
from app.store import analyses as schema
from app.store.database import Database
from app.trials import looks
from app.trials.access import Permission
from app.trials.trial import Trial, reading


@dataclass(frozen=True)
class TableSource:
    table_id: str

    @property
    def path(self) -> str:
        return f"/tables/{self.table_id}"

    @contextmanager
    def opened(
        self, database: Database, actor: Actor, view: str | None = None
    ) -> Iterator[tuple[Connection, bool]]:
        with database.read() as connection:
            uploads.owned(connection, actor, self.table_id, schema.uploads.c.id)
            yield connection, True


@dataclass(frozen=True)
class LookSource:
    trial_id: str
    number: int

    @property
    def path(self) -> str:
        return f"/trials/{self.trial_id}/looks/{self.number}"

    @contextmanager
    def opened(
        self, database: Database, actor: Actor, view: str | None = None
    ) -> Iterator[tuple[Connection, bool]]:
        view = view and f"{view} of look {self.number}"
        with reading(database, actor, self.trial_id, Permission.SEE_RESULTS, view) as trial:
            self._require_look(trial)
            yield trial.connection, trial.access.may(Permission.SEE_FROZEN_DATA)

    def _require_look(self, trial: Trial) -> None:
        if not 0 < self.number <= looks.count_looks(trial):
            raise NotFound(f"There is no look {self.number}.")

    def design(self, database: Database, actor: Actor) -> Design:
        """For someone who may have the look's data."""
        with reading(database, actor, self.trial_id, Permission.SEE_FROZEN_DATA) as trial:
            self._require_look(trial)
            return trial.design


Source = LookSource | TableSource


def refusal_of(design: Design) -> str | None:
    """Why its looks cannot be analysed, if so."""
    if design.has_posteriors:
        return None
    return (
        "Adjusted analyses need a binary or a continuous outcome. "
        f"This trial's is of the kind “{design.outcome.label}”."
    )


def covariate_names(design: Design) -> list[str]:
    return [factor.name for factor in design.strata] + [each.name for each in design.covariates]


def look_sample(
    database: Database, actor: Actor, source: LookSource, asked: LookSpecification
) -> Sample:
    design = source.design(database, actor)
    if refusal := refusal_of(design):
        raise Conflict(refusal)
    specification, words = _in_full(design, asked), design.outcome.value_words
    # This logs a view, as it must: even a refusal may tell that one arm has no events.
    cut = looks.get_cut(database, actor, source.trial_id, source.number)
    sample = select(_dataset(design, cut, specification), specification, words)
    dropped = looks.dropped_by(database, actor, source.trial_id, source.number)
    return sample.model_copy(update={"cautions": [*sample.cautions, *map(_unlike, dropped)]})


def _unlike(arm: str) -> Remark:
    return Remark(
        kind="dropped_arm",
        message=f"{arm} was dropped, but this model also compares it with the patients who came "
        "later. A trend in time would bias its estimate, and not that of the look itself.",
    )


def _in_full(design: Design, asked: LookSpecification) -> Specification:
    names = covariate_names(design)
    for name in asked.covariates:
        if header_key(name) not in map(header_key, names):
            has = f"Its strata and covariates are {some(names, 30)}." if names else "It has none."
            raise Invalid.at("covariates", f"“{name}” is not a covariate of this trial. {has}")
    if asked.site_effects and len(design.sites) < 2:
        raise Invalid.at("site_effects", "This needs a trial with several sites.")
    binary, compared = design.outcome.pools_events, len(design.arms) > 1
    try:
        return Specification(
            **asked.model_dump(exclude={"site_effects"}),
            outcome="outcome",
            model="logistic" if binary else "linear",
            event="1" if binary else None,
            higher_is_better=design.outcome.higher_is_better,
            arm="arm" if compared else None,
            control=design.arms[0] if compared else None,
            site="site" if len(design.sites) > 1 and asked.site_effects is not False else None,
        )
    except ValidationError as error:
        raise Invalid.from_validation(error.errors(), None) from error


def _dataset(design: Design, cut: list[looks.CutRow], specification: Specification) -> Dataset:
    """Those who were lost or withdrew without an outcome stay, as missing."""
    awaiting = [row.sequence for row in cut if row.outcome is None and row.status == "active"]
    rows = [row for row in cut if row.outcome is not None or row.status != "active"]

    def text(value: object) -> str:
        return "" if value is None else str(value)

    coded = ["0", "1"] if specification.event else None
    columns = [
        Column("outcome", [text(row.outcome) for row in rows], coded),
        Column("arm", [row.arm for row in rows], design.arms),
        Column("site", [text(row.site) for row in rows], design.sites),
        *(Column(f.name, [row.strata[f.name] for row in rows], f.levels) for f in design.strata),
        *(
            Column(c.name, [text(row.covariates.get(c.name)) for row in rows], c.levels)
            for c in design.covariates
        ),
    ]
    return Dataset("patient", [row.sequence for row in rows], columns, awaiting)
