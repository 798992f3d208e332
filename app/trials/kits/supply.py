"""Giving a patient a kit: from their site's list, or, if it has none, with a new number."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from pydantic import Field
from sqlalchemy import Connection, exists, func, select

from app.design import Design
from app.errors import Conflict, Invalid
from app.models import Output, folded
from app.store.tables import kits
from app.trials.access import Access, Permission
from app.trials.trial import Trial
from app.trials.vocabulary import KitState

_LISTED = kits.c.state.in_(["available", "assigned", "withdrawn"])


class Kit(NamedTuple):
    """A row of the table, but for its key."""

    number: str
    site: str  # empty for the implicit site
    arm: str
    state: KitState
    patient: int | None = None

    def row(self, trial_id: str) -> dict[str, object]:
        return {"trial_id": trial_id, "folded": folded(self.number), **self._asdict()}


class Shortage(Output):
    site: str | None
    level: Literal["low", "out"] = Field(description="When `out`, the site cannot enrol.")


def stocks(
    connection: Connection, trial_id: str, sites: Sequence[str | None]
) -> dict[str | None, dict[str, int]]:
    """The available kits of each arm, at those of the sites that have a list."""
    own = kits.c.trial_id == trial_id, kits.c.site.in_([site or "" for site in sites])
    counts = connection.execute(
        select(kits.c.site, kits.c.arm, func.count())
        .where(*own, kits.c.state == "available")
        .group_by(kits.c.site, kits.c.arm)
    )
    found: dict[str | None, dict[str, int]] = defaultdict(dict)
    for site, arm, count in counts:
        found[site or None][arm] = count
    if empty := [site or "" for site in sites if site not in found]:
        listed = select(kits.c.site).where(own[0], _LISTED, kits.c.site.in_(empty)).distinct()
        found |= {site or None: {} for site in connection.scalars(listed)}
    return dict(found)


def shortages(
    connection: Connection, design: Design, access: Access, open_arms: Sequence[str]
) -> list[Shortage]:
    """For the blinded, only the total counts as low: an arm's stock would show its patients."""
    everywhere = access.may(Permission.SEE_PROGRESS)
    sites = [s for s in design.places if everywhere or access.treats(s) or access.dispenses_at(s)]
    found = []
    for site, stock in stocks(connection, design.id, sites).items():
        fewest = min(stock.get(arm, 0) for arm in open_arms)
        measure = fewest if access.dispenses_at(site) else sum(stock.values()) / len(design.arms)
        if measure <= design.low_kits or not fewest:
            found.append(Shortage(site=site, level="low" if fewest else "out"))
    return sorted(found, key=lambda each: each.site or "")


def require_kits(trial: Trial, site: str | None) -> None:
    """Before the draw and for every arm, so that a refusal uses no assignment and betrays none."""
    stock = stocks(trial.connection, trial.id, [site]).get(site)
    if stock is not None and not all(arm in stock for arm in trial.open_arms):
        raise Conflict(
            f"There are not enough kits{f' at {site}' if site else ''}. Nobody was assigned. "
            "Ask the pharmacy for more, and then enrol the patient again."
        )


def take_kit(trial: Trial, site: str | None, arm: str, sequence: int) -> str:
    """Any of the arm's kits alike, so that their order on the shelf or in the list says nothing."""
    stock = stocks(trial.connection, trial.id, [site]).get(site)
    if stock is None:
        kit = Kit(_new_number(trial), site or "", arm, "generated", sequence)
        trial.writes.insert(kits, kit.row(trial.id))
        return kit.number
    own = {"trial_id": trial.id, "site": site or "", "arm": arm, "state": "available"}
    query = select(kits.c.number).filter_by(**own).offset(secrets.randbelow(stock[arm])).limit(1)
    number: str = trial.connection.execute(query).scalar_one()
    taken = {"state": "assigned", "patient": sequence}
    trial.writes.update_now(kits, (trial.id, folded(number)), taken)
    return number


def check_digit(digits: str) -> int:
    """Luhn's (ISO/IEC 7812-1), so that one mistyped digit never names another kit."""
    doubled = (int(digit) * (2 - i % 2) for i, digit in enumerate(reversed(digits)))
    return -sum(value // 10 + value % 10 for value in doubled) % 10


def _new_number(trial: Trial) -> str:
    while True:
        digits = f"{secrets.randbelow(10**6):06}"
        number = f"K{digits}{check_digit(digits)}"  # the letter keeps spreadsheets from the zeros
        taken = exists().where(kits.c.trial_id == trial.id, kits.c.folded == folded(number))
        if not trial.connection.scalar(select(taken)):
            return number


def require_kits_fit(trial: Trial, design: Design) -> None:
    """Before the design is replaced."""
    query = select(kits.c.site, kits.c.arm).filter_by(trial_id=trial.id, state="available")
    for site, arm in trial.connection.execute(query.distinct()):
        wrong = {
            "blinding": not design.is_double_blind,
            "sites": (site or None) not in design.places,
            "arms": arm not in design.arms,
        }
        for field in filter(wrong.get, wrong):
            raise Invalid.at(field, "Kits that are listed would not fit this. Withdraw them first.")
