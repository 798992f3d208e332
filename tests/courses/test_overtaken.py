"""A look is worked out from a snapshot. Here something else happens before it is stored."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import pytest

from app.trials import amendments, looks
from tests.support.running import Course
from tests.support.unit import T, ok, refused

WHY = {"reason": "The committee met"}
ACTS = {
    "stop": ("/decisions", {"decision": "stop"} | WHY),
    "drop": ("/decisions", {"decision": "continue", "drop_arms": ["b"]} | WHY),
    "amendment": ("/amendments", {"max_patients": 400} | WHY),
    "look": ("/looks", {}),
}


@pytest.fixture
def trial(unit):
    trial = Course(unit, 300, arms="cab")
    trial.add(c=(15, 50), a=(20, 50), b=(35, 50))
    return trial


def _meanwhile(monkeypatch, module, name, slow, quick):
    """Hold the `slow` request inside that function, on its own connection, while `quick` runs."""
    real, inside, done = getattr(module, name), Event(), Event()

    def held(*arguments):
        monkeypatch.setattr(module, name, real)
        inside.set()
        assert done.wait(60)
        return real(*arguments)

    monkeypatch.setattr(module, name, held)
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(slow)
        assert inside.wait(60)
        try:
            quick()
        finally:
            done.set()
        return reply.result()


@pytest.mark.parametrize("act", ACTS)
def test_a_look_that_is_overtaken_is_refused_and_leaves_nothing(unit, trial, monkeypatch, act):
    path, body = ACTS[act]
    reply = _meanwhile(
        *(monkeypatch, looks, "analyze"),
        slow=lambda: trial.api.post(f"{T}/looks"),
        quick=lambda: ok(trial.api.post(T + path, json=body), 201),
    )
    assert refused(reply, 409) == []
    assert trial.get("/looks")["total"] == (act == "look")
    assert unit.problems() == []


@pytest.mark.parametrize("act", ["drop", "look"])
def test_so_is_an_amendment(trial, monkeypatch, act):
    path, body = ACTS[act]
    reply = _meanwhile(
        *(monkeypatch, amendments, "_consequence"),
        slow=lambda: trial.api.post(f"{T}/amendments", json=ACTS["amendment"][1]),
        quick=lambda: ok(trial.api.post(T + path, json=body), 201),
    )
    assert (refused(reply, 409), trial.get("")["max_patients"]) == ([], 300)


def test_a_correction_does_not_hold_up_a_look_which_keeps_the_data_it_had(unit, trial, monkeypatch):
    reply = _meanwhile(
        *(monkeypatch, looks, "analyze"),
        slow=lambda: trial.api.post(f"{T}/looks", json={"final": True}),
        quick=lambda: trial.correct("b", [0], 0),
    )
    assert ok(reply, 201)["arms"][2]["events"] == 35
    assert "provisional, since the data have changed" in trial.final_report()
    assert trial.look(final=True)["arms"][2]["events"] == 34
    assert unit.problems() == []


def test_a_final_look_leaves_out_no_patient_who_was_enrolled_meanwhile(trial, monkeypatch):
    reply = _meanwhile(
        *(monkeypatch, looks, "analyze"),
        slow=lambda: trial.api.post(f"{T}/looks", json={"final": True}),
        quick=lambda: trial.add(c=(0, 1)),
    )
    assert refused(reply, 409) == []


def test_of_looks_that_reach_the_lock_together_one_is_stored(unit, trial, monkeypatch):
    real, together = looks.analyze, Barrier(4, timeout=60)

    def in_step(*arguments):
        analysis = real(*arguments)
        together.wait()
        return analysis

    monkeypatch.setattr(looks, "analyze", in_step)
    with ThreadPoolExecutor(4) as pool:
        replies = pool.map(lambda _: trial.api.post(f"{T}/looks"), range(4))
        assert sorted(reply.status_code for reply in replies) == [201, 409, 409, 409]
    assert unit.problems() == []
