"""Fills a database with many trials, one of them large, whose every assignment replays."""

import random
import tempfile
from contextlib import closing
from itertools import pairwise

from app.design import Design
from app.stats.allocation.allocator import OBSERVED, Event
from app.store.backups import write_backup
from app.store.migrate import open_database
from app.trials.access import Permission
from app.trials.enrollment import NewPatient, assign
from app.trials.looks import NewLook, take_look
from app.trials.members import Membership, set_member
from app.trials.outcomes import log_outcome
from app.trials.trial import changing
from benchmarks.harness import Owner

LARGE = "large"
SITES = [f"Site {k}" for k in range(1, 21)]
ROLES = "statistician", "committee", "coordinator", "clinician"  # each has an account of that name


def _add_trial(owner, trial_id, patients, most, rule):
    """One patient in twenty awaits an outcome. Looks are taken as they fall due."""
    database, actor, chance = owner.database, owner.actor, random.Random(trial_id)
    design = Design(
        id=trial_id,
        title=f"The {trial_id} trial",
        arms=["control", "treatment"],
        sites=SITES,
        outcome={"kind": "binary"},
        max_patients=most,
        allocation={"kind": rule},
        monitoring={"looks": [0.25, 0.5, 0.75, 1]},
    )
    owner.start(design)
    for role in ROLES:
        membership = Membership(role=role, site=SITES[0] if role == "clinician" else None)
        set_member(database, actor, trial_id, role, membership)
    due = [n * 20 // 19 + 1 for n in design.planned_outcomes[: 3 if trial_id == LARGE else 1]]
    for first, end in pairwise([0, *(n for n in due if n < patients), patients]):
        if first:
            take_look(database, actor, trial_id, NewLook())
        with changing(database, actor, trial_id, Permission.ENROLL) as trial:
            for number in trial.writes.batched(range(first, end)):
                _add_patient(trial, number, chance)


def _add_patient(trial, number, chance):
    """The steps of an enrolment and an outcome, without the minutes that a commit each takes."""
    row = assign(trial, NewPatient(patient_id=f"P{number:06}", site=chance.choice(SITES)))
    if number % 20:
        value = int(chance.random() < 0.4)
        row |= log_outcome(trial, row, None, value, None)  # in place: the row is not yet written
        if trial.design.allocation.observes:
            trial.tell_rule(Event(OBSERVED, number, row["arm"], value, row["profile"]))


def write_crowd(out, patients, trials):
    """As a backup, which both kinds of database then load."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(open_database(f"sqlite:///{folder}/crowd.db")) as database,
    ):
        owner = Owner(database, "filler")
        for role in ROLES:
            Owner(database, role)
        for number in range(1, trials):
            _add_trial(owner, f"small-{number}", number % 40, 60, "permuted_blocks")
        _add_trial(owner, LARGE, patients, patients, "randomized_play_the_winner")
        write_backup(database, out)
