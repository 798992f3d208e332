"""What a pharmacist sees: the kits of their own sites, with their arms, and no outcome."""

from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, FromClause, func, select

from app.accounts.users import Actor
from app.models import Line, Listing, Output, Paging, folded
from app.store.database import Database
from app.store.tables import kits, patients
from app.trials.access import Permission
from app.trials.kits.lists import require_double_blind
from app.trials.kits.supply import stocks
from app.trials.trial import Trial, reading
from app.trials.vocabulary import KitState


class KitQuery(Paging):
    search: Line = Field("", description="Part of a kit's number, or of a patient's identifier.")


class PharmacyKit(Output):
    kit: str
    site: str | None
    arm: str
    state: KitState = Field(description="A `generated` kit is made up for its patient.")
    patient_id: str | None
    assigned_at: datetime | None


class Stock(Output):
    site: str | None
    available: dict[str, int] | None = Field(description="By arm. Null if numbers are generated.")


def _sites(trial: Trial) -> list[str | None]:
    require_double_blind(trial)
    return [site for site in trial.design.places if trial.access.dispenses_at(site)]


def list_kits(
    database: Database, actor: Actor, trial_id: str, query: KitQuery
) -> Listing[PharmacyKit]:
    """The latest to be assigned come first, and then the others by number."""
    with reading(database, actor, trial_id, Permission.DISPENSE, "the kits") as trial:
        wanted = [kits.c.trial_id == trial.id, kits.c.site.in_([s or "" for s in _sites(trial)])]
        own = patients.c.trial_id == trial.id
        if part := folded(query.search):
            named = patients.c.folded_id.contains(part, autoescape=True)
            by_patient = kits.c.patient.in_(select(patients.c.sequence).where(own, named))
            wanted.append(kits.c.folded.contains(part, autoescape=True) | by_patient)
        total = trial.connection.execute(select(func.count()).where(*wanted)).scalar_one()
        # The page is cut before the join, which would take a second in the largest trial.
        page = select(kits).where(*wanted).order_by(*_order(kits))
        shown = page.limit(query.limit).offset(query.offset).subquery()
        rows = trial.connection.execute(
            select(shown, patients.c.patient_id, patients.c.enrolled_at.label("assigned_at"))
            .outerjoin(patients, own & (patients.c.sequence == shown.c.patient))
            .order_by(*_order(shown))
        )
        items = [PharmacyKit(**r._asdict() | {"site": r.site or None}, kit=r.number) for r in rows]
        return Listing(items=items, total=total)


def _order(table: FromClause) -> tuple[ColumnElement[Any], ...]:
    return table.c.patient.desc().nulls_last(), table.c.folded


def list_stock(
    database: Database, actor: Actor, trial_id: str, view: str | None = "the stock of kits"
) -> list[Stock]:
    """Leave out the `view` only beside `list_kits`, which logs one."""
    with reading(database, actor, trial_id, Permission.DISPENSE, view) as trial:
        sites, none = _sites(trial), dict.fromkeys(trial.design.arms, 0)
        found = stocks(trial.connection, trial.id, sites)
        return [Stock(site=s, available=none | found[s] if s in found else None) for s in sites]
