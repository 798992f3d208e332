"""What clients were told, to compare with what the database holds afterwards."""

import json
from collections import Counter

from sqlalchemy import func, select

from app.store.tables import log_entries, patients
from app.trials.vocabulary import Action

ARMS = ["control", "treatment"]  # as `start_trial` names them


class Ledger:
    def __init__(self, trial_id):
        self.trial_id, self.assignments, self.outcomes = trial_id, {}, {}
        self.path = f"/api/v1/trials/{trial_id}/patients"

    def assigned(self, reply):
        told = json.loads(reply.body)
        self.assignments[told["patient_id"]] = told["sequence"], told["arm"]

    def compare(self, check, database):
        with database.read() as connection:
            rows = connection.execute(select(patients).filter_by(trial_id=self.trial_id)).all()
            counting = select(log_entries.c.action, func.count()).filter_by(trial_id=self.trial_id)
            logged = Counter(dict(connection.execute(counting.group_by("action")).all()))
        assignments = {row.patient_id: (row.sequence, ARMS[row.arm]) for row in rows}
        outcomes = {row.patient_id: row.outcome for row in rows if row.outcome is not None}
        for name, told, stored, action in [
            ("assignments", self.assignments, assignments, Action.ENROLLED),
            ("outcomes", self.outcomes, outcomes, Action.OUTCOME),
        ]:
            lost = len(told.items() - stored.items())
            check(
                told == stored and logged[action] == len(told),
                f"{name}: {len(told):,} acknowledged, {len(stored):,} stored, "
                f"{logged[action]:,} logged, {lost} lost or changed",
            )
        check.verify(database)
