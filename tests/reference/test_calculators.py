import pytest

from tests.support.unit import ok


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        # rpact 3.3.4: these designs' non-binding futility leaves the efficacy bounds unchanged.
        ({"looks": [0.25, 0.5, 0.75, 1]}, [4.3326336, 2.9631316, 2.3590443, 2.0140901]),
        # One look is the fixed test: the normal quantile at 0.975.
        ({"looks": [1], "alpha": 0.05, "sides": 2}, [1.959964]),
    ],
)
def test_further_boundaries(caller, request_, expected):
    reply = ok(caller.statistician.post("/calculators/boundaries", json=request_))
    assert reply["efficacy_z"] == pytest.approx(expected, abs=1e-5)
