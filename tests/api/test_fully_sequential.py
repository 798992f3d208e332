import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.unit import ok, refused

ONE_ARM = {"kind": "binary", "null_rate": 0.2, "alternative_rate": 0.4}
PAIRS = {"kind": "matched_pairs", "control_rate": 0.25, "arm_rate": 0.75}
MEAN = {"kind": "continuous", "null_mean": 0, "alternative_mean": 1, "sd": 2}
TWO_ARMS = {"kind": "binary", "control_rate": 0.4, "arm_rate": 0.6}
HAZARDS = {"kind": "time_to_event", "hazard_ratio": 0.5}

# The calculators store nothing, so one kind of database is enough.


@pytest.fixture
def post(unit):
    def send(name, outcome, **body):
        return unit.statistician.post(f"/calculators/{name}", json={"outcome": outcome, **body})

    return send


def counts(*rows):
    return [{"control": row[:2], "arm": row[2:]} for row in rows]


def scores(*rows):
    return [{"score": score, "variance": variance} for score, variance in rows]


def verdict(response):
    seen = ok(response)["monitoring"]
    return seen["recommendation"], seen["stopped_at"], seen["after_stop"]


def test_the_first_stop_of_walds_test_stands(post):
    # Each event doubles the likelihood ratio, and 2**6 is the first power past 0.9 / 0.025.
    def seen(observations):
        return verdict(post("sprt", ONE_ARM | {"observations": observations}))

    assert ok(post("sprt", ONE_ARM))["monitoring"] is None
    assert seen([1] * 5) == ("continue", None, 0)
    assert seen([1] * 6 + [0] * 40) == ("stop_for_efficacy", 6, 40)
    assert seen([0] * 8) == ("stop_for_futility", 8, 0)  # 0.75**8 < 0.1 / 0.975 < 0.75**7


def test_tied_pairs_count_for_nothing(post):
    def seen(pairs, outcome=PAIRS, **body):
        return verdict(post("sprt", outcome | {"observations": pairs}, **body))

    # The odds ratio is 9, so a pair multiplies the likelihood ratio by 1.8 or 0.2.
    pairs = [[1, 1], [0, 1]] * 7
    assert seen(pairs) == ("stop_for_efficacy", 14, 0)
    assert seen(pairs, max_size=3) == ("stop_for_futility", 6, 8)
    assert seen(pairs, max_size=3, at_max_size="likelier") == ("stop_for_efficacy", 6, 8)
    assert seen(pairs, PAIRS | {"control_rate": 0.75, "arm_rate": 0.25})[:2] == (
        "stop_for_futility",
        4,
    )
    assert seen([[0, 0], [1, 1]], max_size=1) == ("continue", None, 0)


def test_the_correction_decides_a_close_look(post):
    # With both error rates 0.05 and an effect of 1, the lines are ±2 ln 10 + V/4 and 3V/4.
    # At V = 4 they are 5.605 and −1.605, and are pulled in by 1.166.
    def seen(*rows):
        outcome = {"kind": "continuous", "difference": 1, "sd": 1}
        return verdict(post("triangular", outcome, alpha=0.05, power=0.95, scores=scores(*rows)))

    assert seen((4.43, 4)) == seen((-0.43, 4)) == ("continue", None, 0)
    assert seen((4.44, 4), (0, 5)) == ("stop_for_efficacy", 1, 1)
    assert seen((-0.44, 4)) == ("stop_for_futility", 1, 0)
    assert seen((2, 3), (4.44, 4)) == ("continue", None, 0)
    # Past the apex, the line midway decides: V/2.
    assert seen((15.1, 30))[0] == "stop_for_efficacy"
    assert seen((14.9, 30))[0] == "stop_for_futility"


def test_counts_favour_the_arm_in_the_direction_of_the_design(post):
    looks = counts([8, 20, 13, 20], [15, 50, 35, 50])
    assert verdict(post("triangular", TWO_ARMS, counts=looks)) == ("stop_for_efficacy", 2, 0)
    lower = TWO_ARMS | {"arm_rate": 0.2}
    assert verdict(post("triangular", lower, counts=looks))[0] == "stop_for_futility"


def test_looks_whose_counts_bring_no_information_go_on(post):
    looks = counts([0, 3, 0, 0], [0, 4, 0, 4], [1, 5, 1, 5], [1, 50, 1, 5])
    reply = ok(post("triangular", TWO_ARMS, counts=looks))
    path, line = reply["monitoring"]["path"], reply["efficacy_line"]
    assert reply["monitoring"]["recommendation"] == "continue"
    assert [step["information"] for step in path[:3]] == [0, 0, 0.4]
    assert path[3]["information"] < 0.4
    uncorrected = line["intercept"] + line["slope"] * path[3]["information"]
    assert path[3]["efficacy_bound"] == pytest.approx(uncorrected)


def test_walds_test_names_what_is_wrong(post):
    for outcome, change, words in [
        (ONE_ARM, {"alternative_rate": 0.2}, "must differ"),
        (PAIRS, {"arm_rate": 0.25}, "must differ"),
        (MEAN, {"alternative_mean": 0}, "must differ"),
        (ONE_ARM, {"alternative_rate": 0.21}, "limit of 50,000"),
        (MEAN, {"alternative_mean": 1e-300}, "limit of 200"),
        (MEAN, {"sd": 0}, "greater than"),
        (ONE_ARM, {"observations": [0] * 10_001}, "10000"),
    ]:
        response = post("sprt", outcome | change)
        assert refused(response, 422) == [f"outcome.{name}" for name in change]
        assert words in response.json()["detail"]
    ok(post("sprt", ONE_ARM | {"alternative_rate": 0.21}, max_size=500))
    response = post("sprt", ONE_ARM | {"observations": [1, 2]}, max_size=0)
    assert refused(response, 422) == ["outcome.observations.1", "max_size"]


def test_the_triangular_test_names_what_is_wrong(post):
    one = [1, 5, 2, 5]
    for outcome, body, field in [
        (TWO_ARMS | {"arm_rate": 0.4}, {}, "outcome.arm_rate"),
        (HAZARDS | {"hazard_ratio": 1}, {}, "outcome.hazard_ratio"),
        (HAZARDS | {"hazard_ratio": 0.999}, {}, "outcome.hazard_ratio"),
        (HAZARDS, {"looks": 101}, "looks"),
        (HAZARDS, {"scores": scores((0, 0))}, "scores.0.variance"),
        (HAZARDS, {"scores": scores((0, 2), (1, 2))}, "scores"),
        (HAZARDS, {"scores": scores((0, 2), (1, 1))}, "scores"),
        (HAZARDS, {"counts": counts(one)}, "counts"),
        (TWO_ARMS, {"counts": counts(one), "scores": scores((0, 1))}, "counts"),
        (TWO_ARMS, {"counts": counts(one, one)}, "counts"),
        (TWO_ARMS, {"counts": counts([0, 0, 0, 0])}, "counts"),
        (TWO_ARMS, {"counts": counts(one, [4, 6, 2, 9])}, "counts"),
        (TWO_ARMS, {"counts": counts([6, 5, 2, 5])}, "counts.0.control"),
    ]:
        assert refused(post("triangular", outcome, **body), 422) == [field]


def _numbers(low, high, *edges):
    return st.floats(low, high) | st.sampled_from(edges)


RATE = _numbers(0.01, 0.99, 1e-6, 0.5, 0.5 + 1e-16, 1 - 1e-6)
MEASUREMENT = _numbers(-9, 9, -1e6, 0, 5e-324, 1e-6, 1e6)
SD = _numbers(0.1, 9, 1e-6, 1e6)
EVENT = st.integers(0, 1)
TARGETS = {"alpha": _numbers(0.001, 0.4, 1e-8), "power": _numbers(0.5, 0.99, 0.9999)}


def _kind(kind, **fields):
    return st.fixed_dictionaries({"kind": st.just(kind), **fields})


def _cumulative(rows):
    cells = [[sum(column) for column in zip(*rows[: k + 1], strict=True)] for k in range(len(rows))]
    return counts(*([a, a + b, c, c + d] for a, b, c, d in cells))


SPRT = st.fixed_dictionaries(
    {
        "outcome": _kind(
            "binary", null_rate=RATE, alternative_rate=RATE, observations=st.lists(EVENT)
        )
        | _kind(
            "matched_pairs",
            control_rate=RATE,
            arm_rate=RATE,
            observations=st.lists(st.tuples(EVENT, EVENT)),
        )
        | _kind(
            "continuous",
            null_mean=MEASUREMENT,
            alternative_mean=MEASUREMENT,
            sd=SD,
            observations=st.lists(MEASUREMENT),
        ),
        "max_size": st.sampled_from([None, 1, 2, 30, 10_000]),
        "at_max_size": st.sampled_from(["futility", "likelier"]),
        **TARGETS,
    }
)
PLANS = {"looks": st.integers(1, 12), "allocation_ratio": st.floats(0.1, 10), **TARGETS}
SCORE = st.tuples(_numbers(-9, 9, 1e18), _numbers(0.1, 50, 5e-324, 1e18))
TRIANGULAR = st.fixed_dictionaries(
    {
        "outcome": _kind("binary", control_rate=RATE, arm_rate=RATE),
        "counts": st.lists(st.tuples(*[st.integers(0, 3)] * 4), max_size=4).map(_cumulative),
        **PLANS,
    }
) | st.fixed_dictionaries(
    {
        "outcome": _kind("continuous", difference=MEASUREMENT, sd=SD)
        | _kind("time_to_event", hazard_ratio=_numbers(0.1, 9, 0.001, 1, 1000)),
        "scores": st.lists(SCORE, max_size=2).map(lambda rows: scores(*rows)),
        **PLANS,
    }
)


def _nulls(value, name=""):
    """Pydantic writes NaN and infinity as null."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in _nulls(item, key)}
    if isinstance(value, list):
        return {found for item in value for found in _nulls(item, name)}
    return {name} if value is None else set()


@settings(max_examples=150)
@given(st.tuples(st.just("sprt"), SPRT) | st.tuples(st.just("triangular"), TRIANGULAR))
def test_any_request_gets_finite_numbers_or_a_named_refusal(post, case):
    name, body = case
    response = post(name, **body)
    if response.status_code != 200:
        assert all(refused(response, 422))
        return
    reply = response.json()
    assert _nulls(reply) <= {"monitoring", "stopped_at"}
    chances = [point["efficacy_probability"] for point in reply["curve"]]
    assert all(0 <= a <= b + 1e-7 for a, b in zip(chances, [*chances[1:], 1], strict=True))
    assert all(point["expected_size"] > 0 for point in reply["curve"])
    if name == "sprt" and body["at_max_size"] == "futility":
        assert reply["type_one_error"] <= body["alpha"] / body["power"]  # Wald's inequality
