"""Whatever happens to a trial, in whatever order, it can be brought to a true final report."""

import itertools
import random
import re
from unittest.mock import patch

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)

from app.exchange.archives import read_archive
from app.trials.archives import verify_archive
from tests.support.growing import grouped
from tests.support.pages import words
from tests.support.unit import DESIGN, SIMON, ok

THREE = {"arms": ["c", "a", "b"]}
LOOKS = {"looks": [0.25, 0.6, 1], "efficacy": {"kind": "pocock_spending"}}
FUTILITY = {"futility": {"kind": "bounds", "z": [0, 0.3], "binding": True}}
VISITS = {"kind": "longitudinal", "times": [0, 1, 2]}
ONE_ARM = {"arms": ["a"], "max_patients": 43}
RATES = {"null_rate": 0.2, "target_rate": 0.4, "first_look": 8, "look_every": 8}
DESIGNS = {
    "rates": {"monitoring": LOOKS | FUTILITY, "max_outcomes": 36},
    "three arms, two sides": THREE | {"monitoring": LOOKS | {"sides": 2, "alpha": 0.1}},
    "three arms, strata": THREE
    | {"monitoring": LOOKS | FUTILITY, "strata": [{"name": "g", "levels": ["a", "b"]}]},
    "elsewhere": THREE
    | {"allocation": {"kind": "external"}, "monitoring": {"looks_at": [12, 24, 40]}},
    "shape": {"monitoring": LOOKS | {"efficacy": {"kind": "triangular"}}},
    "replays": THREE
    | {
        "allocation": {"kind": "drop_the_loser"},
        "monitoring": LOOKS | {"alpha": 0.2, "test": "rerandomization", "replays": 99},
    },
    "thresholds": THREE
    | {"monitoring": {"looks": [0.3, 1], "posterior": {"futility": 0.7, "futility_margin": 0.1}}},
    "best": THREE | {"monitoring": {"looks": [0.3, 1], "posterior": {"compare": "best"}}},
    "simon": ONE_ARM | {"monitoring": {"alpha": 0.05, "single_arm": SIMON}},
    "predictive": ONE_ARM
    | {"monitoring": {"single_arm": {"kind": "predictive_probability", "efficacy": 0.95} | RATES}},
    "means": THREE | {"outcome": {"kind": "continuous"}, "monitoring": LOOKS | {"margin": -0.2}},
    "sprt": {
        "outcome": {"kind": "continuous"},
        "monitoring": {"alpha": 0.05, "sprt": {"difference": 0.5, "sd": 1}},
    },
    "times": THREE | {"outcome": {"kind": "time_to_event"}, "max_events": 25, "monitoring": LOOKS},
    "stage-wise ranks": grouped([12, 14, 14], times=VISITS["times"]),
    "cumulative ranks": THREE | {"outcome": VISITS | {"ranks": "cumulative"}, "monitoring": LOOKS},
    "mixed model": {
        "outcome": VISITS | {"analysis": "mixed_model"},
        "max_information": 15,
        "monitoring": LOOKS,
    },
}
ACTS = [
    *(("enroll_and_look", count) for count in (8, 5, 8, 12, 12)),
    *(("enroll", count, overrun) for count in (1, 14) for overrun in (False, True)),
    *(("look", then) for then in ("wait", "follow", "overrule")),
    *((name, flag) for name in ("follow_up", "correct") for flag in (False, True)),
    *(("end", how) for how in ("stop", "final", "seen")),
    *(("amend", patients) for patients in (30, 55)),
    *(("lock", action) for action in ("lock", "unlock")),
    ("drop",),
    ("drop",),
]
WHY = {"reason": "It was agreed"}
_NUMBERS = itertools.count()


class AnyCourse(RuleBasedStateMachine):
    def __init__(self, unit, browser, fields):
        super().__init__()
        self.api, self.edc, self.browser = unit.statistician, unit.edc, browser
        self.design = DESIGN | {"id": f"t{next(_NUMBERS)}", "max_patients": 40} | fields
        self.path, self.arms, self.pending, self.looks = f"/trials/{self.design['id']}", {}, [], []
        ok(self.api.post("/trials", json=self.design), 201)
        ok(self.api.put(f"{self.path}/members/edc", json={"role": "edc"}))

    def attempt(self, client, method, path, body, **query):
        """It may be refused, but only in words, and never by an error of the server's."""
        reply = client.request(method, self.path + path, json=body, params=query)
        assert reply.status_code in {200, 201, 204, 409, 422}, reply.text
        return (reply.json() if reply.content else {}) if reply.is_success else None

    def value(self, arm):
        benefit, chance = self.benefits[self.design["arms"].index(arm)], self.chance
        match self.design["outcome"]["kind"]:
            case "binary":
                return int(chance.random() < 0.4 + 0.4 * benefit)
            case "continuous":
                return round(chance.gauss(1.5 * benefit, 1), 1)
            case "time_to_event":
                time = 1 + int(chance.expovariate(0.2 / 5**benefit))
                return {"time": time, "event": int(chance.random() < 0.8)}
        slope, visits = chance.gauss(1.5 * benefit, 1), chance.choice([1, 2, 3, 3, 3, 3])
        return [{"time": t, "value": slope * t + chance.gauss(0, 0.3)} for t in range(visits)]

    def enter(self, patient):
        body = {"value": self.value(self.arms[patient])} | WHY
        self.attempt(self.edc, "PUT", f"/patients/{patient}/outcome", body)

    @initialize(seed=st.integers(0, 10**6))
    def begin(self, seed):
        self.chance = random.Random(seed)
        with patch("app.trials.designs.secrets.token_bytes", self.chance.randbytes):
            ok(self.api.post(f"{self.path}/activate"))
        self.benefits = [self.chance.choice([-0.8, 0, 1.2]) for _ in self.design["arms"]]
        self.enroll(self.chance.choice([0, 14, 14, 14]), overrun=False)

    # One rule, since Hypothesis leaves whole rules out of an example, and these are few.
    @rule(act=st.sampled_from(ACTS))
    def something_happens(self, act):
        name, *arguments = act
        getattr(self, name)(*arguments)

    def enroll(self, count, overrun):
        for _ in range(count):
            new = {"patient_id": f"P{len(self.arms)}"}
            if "strata" in self.design:
                new["strata"] = {"g": self.chance.choice("ab")}
            if self.design["allocation"]["kind"] == "external":
                new["arm"] = self.chance.choice(self.design["arms"])
            if not (told := self.attempt(self.edc, "POST", "/patients", new, overrun=overrun)):
                return
            self.arms[new["patient_id"]] = told["arm"]
            if self.chance.random() < 0.2:
                self.pending.append(new["patient_id"])
            else:
                self.enter(new["patient_id"])

    def follow_up(self, lost):
        for patient in self.pending:
            if lost:
                gone = {"status": self.chance.choice(["lost", "withdrawn"])} | WHY
                self.attempt(self.edc, "PUT", f"/patients/{patient}/status", gone)
            else:
                self.enter(patient)
        self.pending = []

    def correct(self, taken_back):
        for patient in self.chance.sample(list(self.arms), min(len(self.arms), 3)):
            self.attempt(self.edc, "PUT", f"/patients/{patient}/outcome", {"value": None} | WHY)
            if not taken_back:
                self.enter(patient)

    def take(self, **request):
        if look := self.attempt(self.api, "POST", "/looks", request):
            self.looks.append(look)
        return look

    def look(self, then):
        ok(self.api.get(f"{self.path}/looks/readiness"))
        if (look := self.take()) and then != "wait":
            stops = then == "follow" and look["recommendation"] != "continue"
            self.decide(stops, look["drop_arms"] if then == "follow" else [])

    def enroll_and_look(self, count):
        self.enroll(count, overrun=False)
        self.look(self.chance.choice(["wait", "follow", "overrule"]))

    def decide(self, stops, dropping=()):
        decision = {"decision": "stop" if stops else "continue", "drop_arms": list(dropping)}
        self.attempt(self.api, "POST", "/decisions", decision | WHY)

    def end(self, how):
        if how == "stop":
            self.decide(stops=True)
        else:
            self.take(final=True, after_seeing_results=how == "seen")

    def drop(self):
        self.decide(False, [self.chance.choice(self.design["arms"])])

    def amend(self, patients):
        size = {"max_patients": patients}
        size |= {
            name: patients - 12 for name in ("max_events", "max_outcomes") if name in self.design
        }
        self.attempt(self.api, "GET", "/reestimate", None, up_to=60)
        self.attempt(self.api, "POST", "/amendments", size | WHY)

    def lock(self, action):
        self.attempt(self.api, "POST", f"/{action}", WHY)

    def teardown(self):
        self.api.post(f"{self.path}/activate")  # in case the example was cut before it began
        self.browser.get(self.path).raise_for_status()
        self.decide(stops=True)
        self.lock("lock")
        self.take(final=True)
        assert ok(self.api.get(f"{self.path}/looks"))["items"] == self.looks
        assert ok(self.api.get(f"{self.path}/verification"))["problems"] == []
        archive = read_archive(self.api.get(f"{self.path}/archive").content)
        assert verify_archive(archive).problems == []
        log = ok(self.api.get(f"{self.path}/audit", params={"limit": 1000}))["items"]
        self.check_the_last_look(log)
        self.check_the_report(log)

    def check_the_last_look(self, log):
        last, ending = self.looks[-1], self.looks[-1]["ending"]
        data = {"patient_enrolled", "outcome_recorded", "patient_status_changed"}
        assert last["final"]
        assert all(entry["number"] <= last["cut_entry"] for entry in log if entry["action"] in data)
        assert sum(arm["patients"] for arm in last["arms"]) == len(self.arms)
        assert ending["confirmed"] == (last["winner"] is not None) or "replays" in str(self.design)
        if ending["look"]:
            stopping = self.looks[ending["look"] - 1]
            assert stopping["recommendation"] != "continue"
            assert last["recommendation"] in {stopping["recommendation"], "complete"}
            assert ending["look"] in ending["replaces"]

    def check_the_report(self, log):
        report = words(self.browser.get(f"{self.path}/reports/final"))
        ending = self.looks[-1]["ending"]
        assert re.findall(r".{0,40}(?:provisional|so far|trial goes on)", report) == []
        assert f"{len(self.arms)} of at most" in report
        assert ("The trial stopped" in report) == bool(ending["look"])
        for entry in log:
            if entry["action"] in {"decision_recorded", "data_locked", "data_unlocked"}:
                assert entry["summary"] in report
            elif entry["action"] == "look_taken":
                assert f"Look {entry['facts']['number']}" in report


@pytest.mark.parametrize("name", DESIGNS)
def test_any_course_ends_in_a_final_analysis_and_a_true_report(unit, name, request):
    browser = unit.browser("statistician")
    examples = 25 if request.config.getoption("--every-case") else 5
    run_state_machine_as_test(
        lambda: AnyCourse(unit, browser, DESIGNS[name]),
        settings=settings(max_examples=examples, stateful_step_count=14, phases=[Phase.generate]),
    )
