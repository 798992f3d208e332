"""Adding a site's kits from a list, and withdrawing those that cannot be used."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import select

from app.accounts.users import Actor
from app.errors import Conflict, Fault, Forbidden, Invalid
from app.limits import MAX_PAGE_SIZE
from app.models import Input, Names, Output, Reason, folded
from app.store.database import Database
from app.store.tables import kits
from app.trials.access import Permission
from app.trials.kits.supply import Kit
from app.trials.trial import AnyRow, Trial, changing, spelled_as
from app.trials.vocabulary import Action

_AT_ONCE = 2000
_FEWEST_RUNS = -4  # standard deviations: a shuffled list is refused about once in 30,000
_SHORTEST_CYCLE = 16


class ListedKit(NamedTuple):
    row: int
    number: str
    arm: str
    site: str | None


class KitsAdded(Output):
    added: int
    unchanged: int = Field(description="Listed before, with the same site and arm.")


class Withdrawal(Input):
    kits: Names = Field(min_length=1, max_length=MAX_PAGE_SIZE)
    reason: Reason


def require_double_blind(trial: Trial) -> None:
    if not trial.design.is_double_blind:
        raise Conflict("This trial is open-label, and has no kits.")


def add_kits(
    database: Database, actor: Actor, trial_id: str, listed: Sequence[ListedKit]
) -> KitsAdded:
    """All, or none. The same list again changes nothing."""
    with changing(database, actor, trial_id, Permission.DISPENSE) as trial:
        require_double_blind(trial)
        known = _find(trial, [each.number for each in listed])
        new, faults, rows = list[Kit](), list[Fault](), dict[str, int]()
        for each in listed:
            try:
                kit, key = _checked(trial, each), folded(each.number)
                if rows.setdefault(key, each.row) != each.row:
                    raise Invalid.at("kit", f"“{each.number}” is also on row {rows[key]}.")
                if key not in known:
                    new.append(kit)
                elif (known[key].site, known[key].arm) != (kit.site, kit.arm):
                    raise Invalid.at("kit", f"“{each.number}” is already another kit's number.")
            except (Invalid, Forbidden) as error:
                faults += (Fault(f.field, f.message, each.row) for f in error.faults)
        if faults:
            raise Invalid.of(faults)
        by_site: dict[str, list[Kit]] = {}
        for kit in sorted(new, key=lambda kit: (len(kit.number), kit.number)):
            by_site.setdefault(kit.site, []).append(kit)
        for site, own in by_site.items():
            if pattern := next(patterns([kit.arm for kit in own]), None):
                advice = "Have the kits numbered at random."
                raise Invalid.at("file", f"In order of number, {pattern}. {advice}")
            facts = {
                "site": site or None,
                "count": len(own),
                "kits": {k.number: k.arm for k in own},
            }
            trial.record(Action.KITS_ADDED, facts)
        for kit in trial.writes.batched(new):
            trial.writes.insert(kits, kit.row(trial.id))
        return KitsAdded(added=len(new), unchanged=len(listed) - len(new))


def _checked(trial: Trial, listed: ListedKit) -> Kit:
    design = trial.design
    own = [site for site in design.places if trial.access.dispenses_at(site)]
    if listed.site is None and len(own) != 1:
        raise Invalid.at("site", "Say which site this kit is for.")
    site = own[0] if listed.site is None else spelled_as(listed.site, design.sites, "site")
    if site not in own:
        raise Forbidden.at("site", f"You are not a pharmacist at {site}.")
    return Kit(listed.number, site or "", spelled_as(listed.arm, design.arms, "arm"), "available")


def runs_under_chance(counts: Collection[int]) -> tuple[float, float]:
    """The mean and variance of the number of runs, if so many of each kind are shuffled."""
    n, squares, cubes = (sum(count**power for count in counts) for power in (1, 2, 3))
    variance = (squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3) / (n * n * (n - 1))
    return n + 1 - squares / n, variance


def patterns(arms: Sequence[str]) -> Iterator[str]:
    """How numbers with these arms, in order, would betray them. Blocks are no such pattern."""
    n, counts = len(arms), Counter(arms).values()
    if len(counts) < 2:
        return
    mean, variance = runs_under_chance(counts)
    runs = 1 + sum(a != b for a, b in pairwise(arms))
    if runs < mean + _FEWEST_RUNS * math.sqrt(variance) or (runs == len(counts) and n >= 6 * runs):
        yield "each arm's kits lie together"
    if n >= _SHORTEST_CYCLE * len(counts) and arms[len(counts) :] == arms[: -len(counts)]:
        yield "the arms take turns"


def _find(trial: Trial, numbers: Sequence[str]) -> dict[str, AnyRow]:
    found: dict[str, AnyRow] = {}
    for start in range(0, len(numbers), _AT_ONCE):
        keys = [folded(number) for number in numbers[start : start + _AT_ONCE]]
        query = select(kits).where(kits.c.trial_id == trial.id, kits.c.folded.in_(keys))
        found |= {row.folded: row for row in trial.connection.execute(query)}
    return found


def withdraw_kits(database: Database, actor: Actor, trial_id: str, which: Withdrawal) -> None:
    """For kits that are damaged, lost or out of date, and that no patient has."""
    with changing(database, actor, trial_id, Permission.DISPENSE) as trial:
        known = _find(trial, which.kits)
        for number in which.kits:
            kit = known.get(folded(number))
            if kit is None or not trial.access.dispenses_at(kit.site or None):
                raise Invalid.at("kits", f"There is no kit “{number}” within your reach.")
            if kit.patient:
                raise Conflict.at("kits", f"{kit.number} has been given to a patient.")
            if kit.state == "available":
                facts = {"site": kit.site or None, "kit": kit.number}
                trial.record(Action.KIT_WITHDRAWN, facts, reason=which.reason)
                trial.writes.update_now(kits, (trial.id, kit.folded), {"state": "withdrawn"})
