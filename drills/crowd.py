"""Fills a database with many trials, one of them large, through the use cases."""

import random
import tempfile
from contextlib import closing

from sqlalchemy import event

from app.design import Design
from app.store.backups import write_backup
from app.store.migrate import open_database
from app.trials.enrollment import NewPatient, enroll
from app.trials.entries import NewOutcome
from app.trials.looks import NewLook, take_look
from app.trials.members import Membership, set_member
from app.trials.outcomes import record_outcome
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
    outcomes, looks = 0, design.planned_outcomes[: 3 if trial_id == LARGE else 1]
    for number in range(patients):
        patient = NewPatient(patient_id=f"P{number:06}", site=chance.choice(SITES))
        enroll(database, actor, trial_id, patient)
        if number % 20:
            outcome = NewOutcome(value=int(chance.random() < 0.4))
            record_outcome(database, actor, trial_id, patient.patient_id, outcome)
            outcomes += 1
            if outcomes in looks:
                take_look(database, actor, trial_id, NewLook())


def write_crowd(out, patients, trials):
    """As a backup, which both kinds of database then load."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(open_database(f"sqlite:///{folder}/crowd.db")) as database,
    ):
        # Nobody needs this file to outlast a power cut.
        event.listen(database.engine, "connect", lambda c, _: c.execute("PRAGMA synchronous = OFF"))
        database.engine.dispose()
        owner = Owner(database, "filler")
        for role in ROLES:
            Owner(database, role)
        for number in range(1, trials):
            _add_trial(owner, f"small-{number}", number % 40, 60, "permuted_blocks")
        _add_trial(owner, LARGE, patients, patients, "randomized_play_the_winner")
        write_backup(database, out)
