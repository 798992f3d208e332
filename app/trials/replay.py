"""A trial worked out afresh from its log and seed, trusting no other table."""

import json
import math
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple, get_args

import numpy as np

from app.design import Design
from app.design.outcomes.values import Value, from_fact
from app.models import folded, read_stored
from app.stats.allocation.allocator import (
    ASSIGNED,
    DROPPED,
    OBSERVED,
    REVIEWED,
    SKIPPED,
    Allocator,
    Event,
)
from app.stats.allocation.stream import STREAMS, seed_hash
from app.store import log
from app.trials.controls import CONTROLLING, Controls
from app.trials.covariates import as_column, from_column
from app.trials.cuts import as_text, cut_of_patients
from app.trials.kits.supply import Kit
from app.trials.overruns import most_patients
from app.trials.vocabulary import Action, Flag, Status

# Another processor or compiler may round differently.
TOLERANCE = 1e-9
TOLD_TO_THE_RULE = (Action.LOOK.value, Action.ARM_DROPPED.value)
_FIXED = {"id", "arms", "allocation", "strata", "blinding"}  # by activation


def _require(possible: bool) -> None:
    """A log may come from anywhere, and the compiled rules do not check what they are told."""
    if not possible:
        raise ValueError("seqtrial writes no such entry")


def rule_event(action: str, facts: dict[str, Any], enrolled: int) -> Event:
    """What an entry about the whole trial means to its rule."""
    if action == Action.ARM_DROPPED:
        return Event(DROPPED, enrolled, facts["arm"])
    group = facts.get("next_group") or {"patients": 0, "on_arm": 0}
    return Event(REVIEWED, enrolled, value=group["on_arm"], group_end=group["patients"])


class CutAt(NamedTuple):
    """Where the replay must stop and take a cut, to compare it with a later look's."""

    entry: int
    dated: bool


@dataclass(slots=True)
class ReplayedPatient:
    identifier: str
    site: str | None
    profile: int
    arm: int
    detail: int
    enrolled_at: datetime
    enrolled_entry: int
    enrolled_on: date | None
    outcome: float | None = None
    event: int | None = None
    measurements: str | None = None
    next_visit: float | None = None
    outcome_entry: int | None = None
    status: str = "active"
    covariates: str | None = None
    kit: str | None = None
    flag: str | None = None
    unblinded_at: datetime | None = None


class Replay:
    """Feed it entries in order. Its `problems` never name an arm: coordinators read them.

    Without a seed, the rule is replayed on the random numbers that the log records. A `foreign`
    log comes from another installation, so its design is checked as any other input is.
    """

    def __init__(
        self, seed: bytes | None, length: int, cut_entries: set[CutAt], foreign: bool = False
    ) -> None:
        self._foreign = foreign
        self.problems: list[str] = []
        self.document: dict[str, Any] = {}
        self.status = Status.DRAFT
        self.versions: tuple[int | None, int | None] = None, None
        self.members: dict[str, dict[str, list[str]]] = {}
        self.patients: list[ReplayedPatient] = []
        self.looks: dict[int, tuple[str, str]] = {}
        self.controls = Controls()
        self.kits: dict[str, Kit] = {}
        self.redacted: set[int] = set()
        self.assignments = 0
        self._last = 0, log.GENESIS
        self.allocator: Allocator | None = None
        self.has_seed, self._seed = seed is not None, seed
        self._cuts = cut_entries
        self._cut_entries = {cut.entry for cut in cut_entries}
        self._values: dict[int, Value | None] = {}  # by patient, from 0
        self._unsettled: set[int] = set()
        self._cut_hashes: set[tuple[int, str]] = set()
        self._arrivals: dict[int, datetime] = {}  # by the entry of a first outcome
        self._admitted = 0  # the last patient who was taken as an overrun
        self._history = np.zeros((length + 1, len(Event._fields)))  # by entry; zeros are SKIPPED

    def apply(self, entry: log.Entry) -> None:
        before, self._last = self._last, (entry.number, entry.hash)
        facts = json.loads(entry.facts)
        match entry.action:
            case Action.CREATED:
                _require(self.allocator is None)
                self.document = facts["design"]
            case Action.DESIGN_CHANGED:
                _require(not (self.allocator and facts["new"].keys() & _FIXED))
                self.document |= facts["new"]
                if self.allocator:
                    self._start_rule(self.allocator.stored())
            case Action.MEMBER_CHANGED if facts["new"]:
                self.members[facts["user"]] = facts["new"]
            case Action.MEMBER_CHANGED:
                del self.members[facts["user"]]
            case Action.ACTIVATED:
                self._activate(facts)
            case Action.ARCHIVE_OPENED:
                self.status, self.members = Status.ARCHIVED, {}
            case Action.STATUS_CHANGED:
                self.status = Status(facts["new"])
            case Action.ENROLLED:
                self._enroll(entry, facts)
            case Action.OUTCOME:
                self._record_outcome(entry, from_fact(facts["old"]), from_fact(facts["new"]))
            case Action.COVARIATES:
                patient = self._patient(entry)
                patient.covariates = as_column(from_column(patient.covariates) | facts["new"])
            case Action.PATIENT_STATUS:
                self._patient(entry).status = facts["new"]
            case Action.FLAGGED:
                _require(facts["new"] in {None, *get_args(Flag)})
                self._patient(entry).flag = facts["new"]
            case Action.EMERGENCY:
                patient = self._patient(entry)
                patient.unblinded_at = patient.unblinded_at or entry.at
            case Action.KITS_ADDED:
                for number, arm in facts["kits"].items():
                    self.kits[folded(number)] = Kit(number, facts["site"] or "", arm, "available")
            case Action.KIT_WITHDRAWN:
                key = folded(facts["kit"])
                self.kits[key] = self.kits[key]._replace(state="withdrawn")
            case Action.SIGNED if (facts["entry"], facts["content_hash"]) != before:
                self.problems.append(f"The signature in entry {entry.number} is of other content.")
            case Action.IDENTIFIER_REDACTED:
                self._patient(entry).identifier = facts["new"]
            case Action.ARM_DROPPED:
                left = set(range(len(self._design.arms))).difference(self.rule().dropped)
                _require(facts["arm"] in left and len(left) > 2)
            case Action.REASON_REDACTED:
                self.redacted.add(facts["entry"])
            case Action.LOOK:
                self.looks[facts["number"]] = facts["result_hash"], facts["cut_hash"]
                if (facts["cut_entry"], facts["cut_hash"]) not in self._cut_hashes:
                    self.problems.append(f"Look {facts['number']} used other data than the log's.")
        if entry.action in CONTROLLING:
            self.controls = self.controls.after(entry.action, facts)
        if entry.action in TOLD_TO_THE_RULE:
            self._tell(entry.number, rule_event(entry.action, facts, len(self.patients)))
        if entry.number in self._cut_entries:
            self._take_cuts(entry.number)

    def _take_cuts(self, number: int) -> None:
        self.settle()
        for dated in (cut.dated for cut in self._cuts if cut.entry == number):
            arrivals = None
            if dated:
                arrivals = [self._arrivals.get(each.outcome_entry or 0) for each in self.patients]
            cut = cut_of_patients(self._design, self.patients, arrivals)
            self._cut_hashes.add((number, log.digest(as_text(cut))))

    def settle(self) -> None:
        """Bring the patients' outcomes up to date. A slope is too costly to fit at every visit."""
        while self._unsettled:
            number = self._unsettled.pop()
            for name, cell in self._design.outcome.stored(self._values[number])._asdict().items():
                setattr(self.patients[number], name, cell)

    def _patient(self, entry: log.Entry) -> ReplayedPatient:
        _require((entry.patient or 0) > 0)
        return self.patients[(entry.patient or 0) - 1]

    def rule(self) -> Allocator:
        if self.allocator is None:
            raise ValueError("the trial was not activated")
        return self.allocator

    def _activate(self, facts: dict[str, Any]) -> None:
        _require(self.allocator is None)
        if log.digest(log.canonical(self.document)) != facts["design_hash"]:
            self.problems.append("The design differs from the one that was activated.")
        if self._seed is not None and seed_hash(self._seed) != facts["seed_hash"]:
            self.problems.append("The seed differs from the one drawn at activation.")
        self.status = Status.ENROLLING
        self.versions = facts["rule_version"], facts["stream_version"]
        self._stream = STREAMS[facts["stream_version"]]
        self._start_rule()

    def _start_rule(self, stored: bytes | None = None) -> None:
        text = json.dumps(self.document)
        design = Design.model_validate_json(text) if self._foreign else read_stored(Design, text)
        _require(not any(design.allocation.faults(design.setting)))
        self._design = design
        self.fresh = Allocator.of(design.allocation, design.setting, self.versions[0])
        self.allocator = self.fresh.restored(stored) if stored else self.fresh.copy()

    def _tell(self, place: int, event: Event) -> None:
        self.rule().apply(event)
        self._history[place] = event

    def _enroll(self, entry: log.Entry, facts: dict[str, Any]) -> None:
        allocator, sequence = self.rule(), len(self.patients) + 1
        arm, detail = facts["arm"], facts.get("detail", 0)
        _require(arm in range(len(self._design.arms)))
        identifier, site = facts["identifier"], facts["site"]
        profile = self._design.profile(site, facts.get("strata", {}))
        day = date.fromisoformat(facts["enrolled_on"]) if "enrolled_on" in facts else None
        self.patients.append(
            ReplayedPatient(identifier, site, profile, arm, detail, entry.at, entry.number, day)
        )
        self.patients[-1].covariates = as_column(facts.get("covariates", {}))
        if self._design.is_double_blind:
            self._give_kit(Kit(facts["kit"], site or "", self._design.arms[arm], "available"))
        if entry.patient != sequence:
            self.problems.append(
                f"Entry {entry.number} is not for patient {sequence}, as it should be."
            )
        if facts.get("overrun") and sequence <= most_patients(self._design):
            self._admitted = sequence
        overfull = sequence > max(self._design.max_patients, self._admitted)
        if self.status is not Status.ENROLLING or overfull or site in self.controls.paused_sites:
            self.problems.append(f"Patient {sequence} was enrolled while the trial was closed.")
        if allocator.rule.external or overfull:
            return
        logged = facts["random_number"]
        random_number = logged if self._seed is None else self._stream(self._seed, sequence)
        _require(0 <= random_number < 1)
        drawn = allocator.draw(random_number, sequence - 1, profile)
        same = (random_number, drawn.arm, drawn.detail) == (logged, arm, detail)
        if not same or math.dist(drawn.probabilities, facts["probabilities"]) > TOLERANCE:
            self.problems.append(f"The assignment of patient {sequence} is not the rule's.")
        self.assignments += 1
        self._tell(entry.number, Event(ASSIGNED, sequence - 1, arm, drawn.detail, profile))

    def _give_kit(self, kit: Kit) -> None:
        sequence, listed = len(self.patients), self.kits.get(folded(kit.number))
        if listed not in {None, kit}:
            self.problems.append(f"The kit of patient {sequence} was not theirs to have.")
        given = kit._replace(state="assigned" if listed else "generated", patient=sequence)
        self.kits[folded(kit.number)], self.patients[-1].kit = given, kit.number

    def _record_outcome(self, entry: log.Entry, old: Value | None, new: Value | None) -> None:
        patient, allocator = self._patient(entry), self.rule()
        place, number = patient.outcome_entry or entry.number, (entry.patient or 0) - 1
        value = self._design.outcome.patched(self._values.get(number), old, new)
        self._values[number] = value
        self._unsettled.add(number)
        patient.outcome_entry = None if value is None else place
        self._arrivals.setdefault(place, entry.at)
        if not allocator.rule.observes:
            return
        _require(number < max(self._design.max_patients, self._admitted))
        success = self._design.outcome.success(
            0 if value is None else self._design.outcome.checked(value)
        )
        kind = SKIPPED if value is None else OBSERVED
        event = Event(kind, number, patient.arm, success, patient.profile)
        if place == entry.number:
            self._tell(place, event)
        else:
            self._history[place], self.allocator = event, self.fresh.copy()
            self.allocator.apply_all(self._history[: entry.number])
