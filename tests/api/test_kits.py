"""Double-blind trials: kits, the pharmacy, and emergencies."""

import random
import re
from collections import Counter
from itertools import permutations
from statistics import mean, pvariance

import pytest

from app.trials.kits.lists import patterns, runs_under_chance
from app.trials.kits.supply import check_digit
from tests.support.unit import DESIGN, PASSWORD, T, ok, refused

WHY = {"reason": "Because"}
BLIND = {"blinding": "double", "sites": ["North", "South"]}
LIST = "Kit no;Treatment\n0042;verum\n0017;Placebo\n0093;placebo\n0058;VERUM\n"


def shortages(client):
    return [(each["site"], each["level"]) for each in ok(client.get(T))["shortages"]]


def test_the_check_digit_is_luhns():
    assert check_digit("7992739871") == 3  # the example of Wikipedia's "Luhn algorithm"


def test_the_moments_of_the_runs_are_those_of_every_order():
    runs = [1 + sum(map(str.__ne__, order, order[1:])) for order in set(permutations("aaabbbcc"))]
    assert runs_under_chance([3, 3, 2]) == pytest.approx((mean(runs), pvariance(runs)))


def test_numbers_that_betray_the_arms_are_told_from_shuffled_and_blocked_ones():
    assert list(patterns("a" * 6 + "b" * 6)) == ["each arm's kits lie together"]
    assert list(patterns(("a" * 10 + "b" * 10) * 5)) == ["each arm's kits lie together"]
    assert list(patterns("abc" * 20)) == ["the arms take turns"]
    chance = random.Random(1)
    for _ in range(200):
        assert not any(patterns(chance.sample("ab" * 30, 60)))
        assert not any(patterns([arm for _ in range(30) for arm in chance.sample("aabb", 4)]))


@pytest.mark.parametrize("kind", ["play_the_winner", "external"])
def test_some_rules_cannot_be_blind(unit, kind):
    design = DESIGN | {"blinding": "double", "allocation": {"kind": kind}}
    assert refused(unit.statistician.post("/trials", json=design), 422) == ["blinding"]


def test_a_site_gets_a_number_that_only_its_pharmacist_can_resolve(unit):
    unit.start(**BLIND)
    pharmacist = unit.member("pharmacist", site="North")
    replies = [unit.enroll(f"P{n}", site="North" if n < 8 else "South") for n in range(10)]
    assert all("arm" not in r and re.fullmatch(r"K\d{7}", r["kit"]) for r in replies)
    again = unit.edc.post(f"{T}/patients", json={"patient_id": "P0", "site": "North"})
    assert ok(again) == replies[0]
    assert [(p["kit"], "arm" in p) for p in unit.patients()] == [(r["kit"], False) for r in replies]
    arms = {p["kit"]: p["arm"] for p in ok(unit.statistician.get(f"{T}/patients"))["items"][:8]}
    assert {k["kit"]: k["arm"] for k in ok(pharmacist.get(f"{T}/kits"))["items"]} == arms
    for reply, total in (replies[0], 1), (replies[9], 0):
        assert ok(pharmacist.get(f"{T}/kits", params={"search": reply["kit"]}))["total"] == total
    assert "pharmacist" in {entry["role"] for entry in unit.log("results_viewed")}
    assert unit.problems() == []
    unit.sql("UPDATE kits SET arm = 'other' WHERE patient = 1")
    assert unit.problems() == ["The stored list of kits differs from the log."]


def test_a_site_with_a_list_runs_low_is_refused_without_a_draw_and_goes_on(unit):
    unit.draft(**BLIND, low_kits=1, allocation={"kind": "permuted_blocks"})
    pharmacist, coordinator = unit.member("pharmacist", site="North"), unit.member("coordinator")
    assert ok(pharmacist.post(f"{T}/kits/imports", content=LIST)) == {"added": 4, "unchanged": 0}
    assert ok(pharmacist.post(f"{T}/kits/imports", content=LIST)) == {"added": 0, "unchanged": 4}
    unfit = DESIGN | BLIND | {"arms": ["placebo", "other"]}
    assert refused(unit.statistician.put(f"{T}/design", json=unfit), 422) == ["arms"]
    ok(unit.statistician.post(f"{T}/activate"))
    assert shortages(pharmacist) == []
    given = [unit.enroll("P1", site="North")["kit"]]
    assert (shortages(pharmacist), shortages(coordinator)) == ([("North", "low")], [])
    while shortages(coordinator) != [("North", "out")]:
        given.append(unit.enroll(f"P{len(given) + 1}", site="North")["kit"])
    before = unit.sql("SELECT rule_state, enrolled, log_head FROM trials")
    reply = unit.edc.post(f"{T}/patients", json={"patient_id": "late", "site": "North"})
    assert refused(reply, 409) == []
    assert not re.search("verum|placebo", reply.text)
    assert unit.sql("SELECT rule_state, enrolled, log_head FROM trials") == before
    listed = {"0042": "verum", "0058": "verum", "0017": "placebo", "0093": "placebo"}
    stored = ok(unit.statistician.get(f"{T}/patients"))["items"]
    assert [(p["kit"], p["arm"]) for p in stored] == [(kit, listed[kit]) for kit in given]
    assert unit.enroll("elsewhere", site="South")["kit"].startswith("K")
    ok(pharmacist.post(f"{T}/kits/imports", content="kit,arm\n7,verum\n8,placebo\n9,placebo"))
    refused(pharmacist.post(f"{T}/kits/withdrawals", json={"kits": given} | WHY), 409)
    ok(pharmacist.post(f"{T}/kits/withdrawals", json={"kits": ["9"]} | WHY), 204)
    assert unit.enroll("late", site="North")["kit"] not in {*given, "9"}
    kits = ok(pharmacist.get(f"{T}/kits"))["items"]
    [stock] = ok(pharmacist.get(f"{T}/kits/stock"))["items"]
    assert Counter(k["arm"] for k in kits if k["state"] == "available") == Counter(
        stock["available"]
    )
    assert unit.problems() == []


def test_a_list_with_faults_names_them_and_adds_nothing(unit):
    unit.start(**BLIND)
    pharmacist = unit.member("pharmacist", site="North")
    rows = "kit,arm,site\n1,verum,North\n1,placebo,North\n2,other,North\n3,verum,South\n"
    errors = pharmacist.post(f"{T}/kits/imports", content=rows).json()["errors"]
    assert [(e["row"], e["field"]) for e in errors] == [(3, "kit"), (4, "arm"), (5, "site")]
    in_order = "kit,arm\n" + "".join(f"{n},{'verum' if n > 9 else 'placebo'}\n" for n in range(20))
    for text, cause in (in_order, "lie together"), ("kit\n1", "kit and arm"), ("", "empty"):
        assert cause in pharmacist.post(f"{T}/kits/imports", content=text).json()["detail"]
    assert refused(unit.statistician.post(f"{T}/kits/imports", content=LIST), 422) == ["site"] * 4
    assert unit.sql("SELECT * FROM kits") == []


def test_a_coordinator_cannot_appoint_a_pharmacist(unit):
    unit.start(**BLIND)
    unit.api("friend")
    membership = {"role": "pharmacist", "site": "North"}
    refused(unit.member("coordinator").put(f"{T}/members/friend", json=membership), 403)


def test_a_site_unblinds_its_own_patient_and_the_coordinator_learns_only_that(unit):
    unit.start(**BLIND)
    clinician, coordinator = unit.member("clinician", site="North"), unit.member("coordinator")
    unit.give_password("clinician")
    kit = unit.enroll("own", site="North")["kit"]
    unit.enroll("other", site="South")
    ok(coordinator.post(f"{T}/pause", json=WHY))
    asked = {"password": PASSWORD, "reason": "Anaphylaxis, surely verum"}
    refused(clinician.post(f"{T}/patients/other/unblinding", json=asked), 404)
    wrong = clinician.post(f"{T}/patients/own/unblinding", json=asked | {"password": "guess"})
    assert refused(wrong, 422) == ["password"]
    assert unit.log("patient_unblinded") == []
    told = ok(clinician.post(f"{T}/patients/own/unblinding", json=asked))
    assert (told["kit"], told["arm"]) == (
        kit,
        ok(unit.statistician.get(f"{T}/patients/own"))["arm"],
    )
    afterwards = ok(clinician.get(f"{T}/patients/own"))
    assert (afterwards["unblinded_at"], "arm" in afterwards) == (told["unblinded_at"], False)
    assert ok(coordinator.get(T))["emergencies"] == 1
    conduct = coordinator.get(f"{T}/conduct")
    assert ok(conduct)["events"][-1]["patient_id"] == "own"
    assert not re.search("verum|placebo", conduct.text)
    assert unit.log("patient_unblinded")[0]["reason"] == asked["reason"]
    assert unit.problems() == []
