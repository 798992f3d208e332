import pytest

from tests.support.unit import DESIGN, T, ok, refused

IMPOSSIBLE = [
    ({"id": "a b"}, ["id"]),
    ({"id": "a\n"}, ["id"]),
    ({"arms": ["only"]}, ["arms"]),
    ({"arms": ["A", " a"]}, ["arms"]),
    ({"arms": ["a", "b\0"]}, ["arms.1"]),
    ({"arms": [str(i) for i in range(21)]}, ["arms"]),
    ({"max_patients": 200_001}, ["max_patients"]),
    ({"max_patients": "100"}, ["max_patients"]),
    ({"max_patients": 2, "arms": ["a", "b", "c"]}, ["max_patients"]),
    ({"outcome": {"kind": "ordinal"}}, ["outcome.kind"]),
    (
        {"outcome": {"kind": "binary", "event_label": "x", "no_event_label": "X"}},
        ["outcome.no_event_label"],
    ),
    ({"allocation": {}}, ["allocation.kind"]),
    ({"allocation": {"kind": "complete", "block_size": 4}}, ["allocation.block_size"]),
    ({"allocation": {"kind": "permuted_blocks", "block_size": 5}}, ["allocation.block_size"]),
    (
        {"allocation": {"kind": "randomized_play_the_winner", "loser_balls": 2}},
        ["allocation.loser_balls"],
    ),
    (
        {"allocation": {"kind": "drop_the_loser", "immigration_balls": 0}},
        ["allocation.immigration_balls"],
    ),
    ({"monitoring": {"looks": [0.7, 0.5, 1]}}, ["monitoring.looks"]),
    ({"monitoring": {"looks": [0.5]}}, ["monitoring.looks"]),
    ({"monitoring": {"looks": [0.5, 0.501, 1]}}, ["monitoring.looks"]),
    ({"monitoring": {"alpha": 0.7, "sides": 3}}, ["monitoring.alpha", "monitoring.sides"]),
    ({"prior": [0, 1]}, ["prior.0"]),
    ({"blinding": "triple"}, ["blinding"]),
    ({"colour": "red"}, ["colour"]),
]


def test_an_impossible_design_names_its_fields_and_stores_nothing(unit):
    for change, fields in IMPOSSIBLE:
        assert refused(unit.statistician.post("/trials", json=DESIGN | change), 422) == fields
    assert ok(unit.statistician.get("/trials"))["total"] == 0


def test_a_minimal_design_is_stored_with_its_defaults(unit):
    trial = ok(unit.statistician.post("/trials", json=DESIGN), 201)
    assert (trial["status"], trial["roles"]) == ("draft", ["statistician"])
    monitoring = trial["design"]["monitoring"]
    assert (monitoring["looks"], monitoring["alpha"], monitoring["sides"]) == ([1], 0.025, 1)
    assert monitoring["efficacy"] == {"kind": "obrien_fleming_spending"}


@pytest.mark.parametrize("again", ["t", "T"])
def test_an_id_is_used_once(unit, again):
    unit.draft()
    assert refused(unit.api("other").post("/trials", json=DESIGN | {"id": again}), 409) == ["id"]


def test_a_draft_can_be_edited_until_activation_locks_it(unit):
    unit.draft()
    ok(unit.statistician.put(f"{T}/design", json=DESIGN | {"max_patients": 60}))
    assert refused(unit.statistician.put(f"{T}/design", json=DESIGN | {"id": "u"}), 422) == ["id"]
    assert ok(unit.statistician.post(f"{T}/activate"))["status"] == "enrolling"
    refused(unit.statistician.put(f"{T}/design", json=DESIGN), 409)
    refused(unit.statistician.post(f"{T}/activate"), 409)
    assert ok(unit.statistician.get(f"{T}/design"))["max_patients"] == 60
    [change] = unit.log("design_changed")
    assert change["facts"] == {"old": {"max_patients": 100}, "new": {"max_patients": 60}}
    assert unit.problems() == []


def test_a_site_added_after_activation_is_an_amendment_with_a_reason(unit):
    unit.start(sites=["North"])
    assert refused(unit.statistician.post(f"{T}/sites", json={"name": "South"}), 422) == ["reason"]
    assert refused(
        unit.statistician.post(f"{T}/sites", json={"name": "north", "reason": "x"}), 422
    ) == ["name"]
    ok(unit.statistician.post(f"{T}/sites", json={"name": "South", "reason": "Approved"}), 201)
    assert unit.enroll("1", site="South")["site"] == "South"
    assert unit.log("design_changed")[0]["reason"] == "Approved"
    assert unit.problems() == []


def test_patients_of_the_implicit_site_are_not_stranded_by_a_new_one(unit):
    unit.start()
    unit.enroll("1")
    refused(unit.statistician.post(f"{T}/sites", json={"name": "South", "reason": "x"}), 409)


def test_a_draft_keeps_the_sites_that_its_members_work_at(unit):
    unit.draft(sites=["North", "South"])
    unit.member("clinician", site="South")
    assert refused(
        unit.statistician.put(f"{T}/design", json=DESIGN | {"sites": ["North"]}), 422
    ) == ["sites"]
