"""Elicited priors, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from tests.support.calculating import ask, calculate
from tests.support.unit import refused

DISTRIBUTIONS = {
    "beta": stats.beta,
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "normal": stats.norm,
}


def test_a_known_prior_is_recovered_from_unequal_tails(caller):
    for family, prior in (
        ("beta", (0.5, 0.5)),
        ("beta", (900, 2.5)),
        ("gamma", (7, 0.002)),
        ("gamma", (0.6, 40)),
        ("normal", (-3, 0.25)),
    ):
        known = DISTRIBUTIONS[family](*prior)
        belief = {"mean": known.mean(), "interval": list(known.ppf([0.02, 0.92]))}
        reply = calculate(caller, "prior", family=family, probability=0.9, **belief)
        assert reply["prior"] == pytest.approx(prior, rel=1e-8)
        assert [reply["below"], reply["above"]] == pytest.approx([0.02, 0.08])
        assert [reply["sd"], reply["median"]] == pytest.approx([known.std(), known.median()])
        values, density = np.transpose(reply["density"])
        assert density == pytest.approx(known.pdf(values))


def test_of_several_priors_the_most_concentrated_is_chosen(caller):
    for family, prior, upper in ("beta", (0.6, 5.4), 0.2), ("gamma", (1, 1), 2):
        known = DISTRIBUTIONS[family](*prior)
        belief = {"mean": known.mean(), "interval": [0, upper], "probability": known.cdf(upper)}
        reply = calculate(caller, "prior", family=family, **belief)
        assert reply["prior"] == pytest.approx(prior)
        (other,) = (DISTRIBUTIONS[family](*fit["prior"]) for fit in reply["alternatives"])
        assert [other.mean(), other.cdf(upper)] == pytest.approx([known.mean(), known.cdf(upper)])
        assert other.std() > 1.5 * known.std()


def test_the_worth_of_gamma_and_normal_priors(caller):
    gamma = calculate(caller, "prior", family="gamma", mean=2, interval=[1, 3.5], planned=30)
    shape = gamma["prior"][0]
    assert (gamma["worth"], gamma["worth_in"]) == (shape, "events")
    assert gamma["weight"] == pytest.approx(shape / (shape + 30))
    # A prior sd of 2 is the standard error of a mean of 25 with sd 10, or of 50 against 50.
    belief = {"family": "normal", "mean": 0, "interval": list(stats.norm(0, 2).interval(0.95))}
    for arms, worth in (1, 25), (2, 100):
        normal = calculate(caller, "prior", **belief, sd=10, arms=arms, planned=100)
        assert [normal["worth"], normal["weight"]] == pytest.approx([worth, worth / (worth + 100)])
    assert calculate(caller, "prior", **belief)["worth"] is None


def test_an_interval_that_no_prior_fits_is_refused_with_its_reason(caller):
    shapes = np.geomspace(0.05, 100, 5000)
    least = stats.beta(shapes, 9 * shapes).cdf(0.2).min()
    for change, field, words in (
        ({"interval": [0, 0.2], "probability": 0.8}, "interval", f"at least {str(least)[:6]} "),
        ({"interval": [0.0999, 0.1001]}, "interval", "no shape above 200,000"),
        ({"interval": [0, 1]}, "interval", "says nothing"),
        ({"interval": [0.3, 0.05]}, "interval", "below the upper"),
        ({"interval": [5, 30], "mean": 10}, "interval", "write 20% as 0.2"),
        ({"interval": [-1, 3], "family": "gamma"}, "interval", "no values below 0"),
        ({"mean": 0.4}, "mean", "inside the interval"),
        ({"sd": 1}, "sd", "Only a normal prior"),
        ({"family": "normal", "planned": 10}, "sd", "standard deviation"),
    ):
        response = ask(caller, "prior", **{"mean": 0.1, "interval": [0.05, 0.3]} | change)
        assert refused(response, 422) == [field]
        assert words in response.json()["detail"]
