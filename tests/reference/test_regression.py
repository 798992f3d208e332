"""The sampler on the data of Labdaoui (2015), whose figures test_cases.py compares."""

from tests.reference import cases
from tests.support.analyzing import example


def test_the_sampler_does_not_stick_at_the_neck_of_the_funnel(bench):
    """A plain Gibbs sampler does, at the SD of an effect that varies by site."""
    specifications = (case["specification"] for case in cases("worked", "regressions"))
    [asked] = (each for each in specifications if each.get("varying_effect"))
    results = bench.analyze(example("cream"), **asked)
    assert results["parameters"][-1]["sampling"]["ess_bulk"] > 60_000 / 10
