"""A trial that has had a final look takes no more patients, so its controls must say so."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    connection = op.get_bind()
    looks = connection.execute(
        sa.text(
            "SELECT trials.id, trials.controls, log_entries.facts FROM trials "
            "JOIN log_entries ON log_entries.trial_id = trials.id "
            "WHERE log_entries.patient IS NULL AND log_entries.action = 'look_taken'"
        )
    ).all()
    for trial_id, controls, facts in looks:
        if json.loads(facts)["final"]:
            closed = json.loads(controls or "{}") | {"final_look": True}
            connection.execute(
                sa.text("UPDATE trials SET controls = :controls WHERE id = :id"),
                {"controls": json.dumps(closed), "id": trial_id},
            )
