import hashlib
import json

import pytest
from sqlalchemy.exc import DBAPIError

from app.store import log
from tests.support.unit import T, ok, refused


@pytest.fixture
def trial(unit):
    unit.start(allocation={"kind": "permuted_blocks"})
    for number in range(8):
        unit.enroll(f"P{number}", number % 2)
    unit.outcome("P0", 1, "Mrs Example's notes were misread")
    unit.look()
    assert unit.problems() == []
    return unit


def _without_triggers(unit):
    for table in ("log_entries", "looks"):
        if unit.database.engine.dialect.name == "sqlite":
            unit.sql(f"DROP TRIGGER {table}_no_update")
            unit.sql(f"DROP TRIGGER {table}_no_delete")
        else:
            unit.sql(f"DROP TRIGGER {table}_no_change ON {table}")


def test_the_database_refuses_to_change_the_log_or_a_look(trial):
    for statement in (
        "UPDATE log_entries SET actor = 'x'",
        "DELETE FROM log_entries WHERE number = 6",
        "UPDATE looks SET result = ''",
        "DELETE FROM looks",
    ):
        with pytest.raises(DBAPIError, match="append-only"):
            trial.sql(statement)


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        (
            "UPDATE log_entries SET actor = 'x' WHERE number = 6",
            "Entry 6 of the log does not match",
        ),
        ("UPDATE log_entries SET facts = 'junk' WHERE number = 5", "Entry 5 of the log cannot be"),
        ("DELETE FROM log_entries WHERE number = 6", "Entry 6 of the log is missing"),
        ("DELETE FROM log_entries WHERE action = 'look_taken'", "does not end where"),
        (
            "UPDATE log_entries SET number = -number WHERE number IN (6, 7);"
            "UPDATE log_entries SET number = 13 + number WHERE number < 0",
            "Entry 6 of the log does not match",
        ),
        ("UPDATE trials SET seed = NULL", "The seed is missing"),
        ("UPDATE trials SET controls = '{\"locked\": true}'", "pauses, locks"),
        ("UPDATE log_reasons SET text = 'Other words'", "has been altered"),
        ("DELETE FROM log_reasons", "is missing"),
        ("UPDATE patients SET arm = 1 - arm WHERE sequence = 3", "record of patient 3"),
        ("UPDATE patients SET outcome = 1 - outcome WHERE sequence = 4", "record of patient 4"),
        (
            "UPDATE patients SET patient_id = 'q', folded_id = 'q' WHERE sequence = 2",
            "record of patient 2",
        ),
        ("DELETE FROM patients WHERE sequence = 8", "From patient 8 on"),
        ("UPDATE looks SET result = replace(result, 'continue', 'complete')", "record of looks"),
        ("UPDATE trials SET design = replace(design, '0.025', '0.25')", "stored design"),
        ("UPDATE trials SET seed = rule_state", "The seed differs"),
        ("UPDATE trials SET rule_state = seed", "state of the rule"),
        ("UPDATE trials SET status = 'paused'", "stored status"),
        ("UPDATE members SET roles = '[\"statistician\"]'", "list of members"),
    ],
)
def test_verification_finds_a_change_made_behind_its_back(trial, statement, finding):
    _without_triggers(trial)
    for each in statement.split(";"):
        trial.sql(each)
    problems = " ".join(trial.problems())
    assert finding in problems
    assert "verum" not in problems
    assert "placebo" not in problems


def test_replay_finds_a_forged_assignment_even_with_the_chain_redone(unit):
    unit.start()
    unit.enroll("1")
    _without_triggers(unit)
    with unit.database.read() as connection:
        *_, previous, entry = log.read(connection, log.entries("t"))
    facts = json.loads(entry.facts)
    forged = entry._replace(facts=log.canonical(facts | {"arm": 1 - facts["arm"]}))
    head = forged.hash_after(previous.hash)
    unit.sql(
        "UPDATE log_entries SET facts = :f, hash = :h WHERE number = :n",
        f=forged.facts,
        h=head,
        n=entry.number,
    )
    unit.sql("UPDATE trials SET log_head = :h", h=head)
    unit.sql("UPDATE patients SET arm = 1 - arm")
    assert unit.problems() == [
        "The assignment of patient 1 is not the rule's.",
        "The stored state of the rule differs from the log.",
    ]


def test_the_chain_can_be_checked_from_the_manual_alone(trial):
    """Follows docs/audit.md, and none of the code that wrote the chain."""
    head = "0" * 64
    stored = dict(trial.sql("SELECT number, salt || facts FROM log_entries"))
    for e in trial.log():
        at = e["at"].removesuffix("Z").ljust(20, ".").ljust(26, "0") + "+00:00"
        facts = hashlib.sha256(stored[e["number"]].encode()).hexdigest()
        fields = [
            head,
            "t",
            e["number"],
            at,
            e["actor"],
            e["role"],
            e["via"],
            e["action"],
            e["sequence"],
            facts,
        ]
        head = hashlib.sha256(json.dumps(fields, separators=(",", ":")).encode()).hexdigest()
        assert head == e["hash"]


def test_a_name_can_be_redacted_without_breaking_the_chain(trial):
    trial.enroll("Mrs Example")
    number = trial.log("outcome_recorded")[-1]["number"]
    why = {"reason": "Held a name"}
    ok(trial.statistician.post(f"{T}/audit/{number}/redaction", json=why), 204)
    refused(trial.statistician.post(f"{T}/audit/{number}/redaction", json=why), 404)
    path = f"{T}/patients/Mrs Example/redaction"
    refused(trial.statistician.post(path, json=why | {"patient_id": "p1"}), 409)
    ok(trial.statistician.post(path, json=why | {"patient_id": "P8"}), 204)

    assert trial.problems() == []
    assert trial.log("outcome_recorded")[-1]["reason_hidden"] == "redacted"
    assert trial.patients()[-1]["patient_id"] == "P8"
    for table in ("patients", "log_entries", "log_reasons", "looks"):
        assert "mrs" not in str(trial.sql(f"SELECT * FROM {table}")).lower()


def test_each_view_of_results_is_logged_and_changes_no_revision(trial):
    committee = trial.member("committee")
    revision = ok(committee.get(T))["revision"]
    for path in ("looks", "looks/1", "dashboard"):
        ok(committee.get(f"{T}/{path}"))
    views = [e["facts"]["view"] for e in trial.log("results_viewed") if e["role"] == "committee"]
    assert views == ["the looks", "look 1", "the dashboard"]
    assert ok(committee.get(T))["revision"] == revision


def test_a_log_cut_short_is_noticed_only_against_an_earlier_head(unit):
    unit.start()
    ok(unit.statistician.post(f"{T}/sites", json={"name": "North", "reason": "Ready"}), 201)
    unit.enroll("1")
    before = ok(unit.statistician.get(f"{T}/verification"))
    ok(unit.statistician.get(f"{T}/dashboard"))  # a view, which changes no other table
    head = ok(unit.statistician.get(f"{T}/verification"))["chain_head"]

    def holds(hash_):
        return ok(unit.statistician.get(f"{T}/verification", params={"head": hash_}))["ok"]

    assert holds(head.upper())
    assert holds(before["chain_head"])
    _without_triggers(unit)
    unit.sql("DELETE FROM log_entries WHERE hash = :head", head=head)
    unit.sql("UPDATE trials SET log_length = :entries, log_head = :chain_head", **before)
    assert unit.problems() == []
    assert not holds(head)
