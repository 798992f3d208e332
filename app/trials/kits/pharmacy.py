"""What a pharmacist sees: the kits of their own sites, with their arms, and no outcome."""

from datetime import datetime

from pydantic import Field
from sqlalchemy import func, select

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
        holder = (patients.c.trial_id == kits.c.trial_id) & (patients.c.sequence == kits.c.patient)
        found = (
            select(kits, patients.c.patient_id, patients.c.enrolled_at)
            .outerjoin(patients, holder)
            .where(kits.c.trial_id == trial.id, kits.c.site.in_([s or "" for s in _sites(trial)]))
        )
        if part := folded(query.search):
            names = kits.c.folded, patients.c.folded_id
            by_kit, by_patient = (name.contains(part, autoescape=True) for name in names)
            found = found.where(by_kit | by_patient)
        total = trial.connection.scalar(select(func.count()).select_from(found.subquery()))
        page = found.order_by(kits.c.patient.desc().nulls_last(), kits.c.folded)
        items = [
            PharmacyKit(
                **row._asdict() | {"site": row.site or None},
                kit=row.number,
                assigned_at=row.enrolled_at,
            )
            for row in trial.connection.execute(page.limit(query.limit).offset(query.offset))
        ]
        return Listing(items=items, total=total or 0)


def list_stock(
    database: Database, actor: Actor, trial_id: str, view: str | None = "the stock of kits"
) -> list[Stock]:
    """Leave out the `view` only beside `list_kits`, which logs one."""
    with reading(database, actor, trial_id, Permission.DISPENSE, view) as trial:
        sites, none = _sites(trial), dict.fromkeys(trial.design.arms, 0)
        found = stocks(trial.connection, trial.id, sites)
        return [Stock(site=s, available=none | found[s] if s in found else None) for s in sites]
