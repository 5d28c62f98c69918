import dataclasses

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifetest as lt


def distribution(prior):
    return (
        stats.beta(prior.a, prior.b)
        if isinstance(prior, lt.Beta)
        else stats.gamma(prior.shape, scale=1 / prior.exposure)
    )


@pytest.mark.parametrize("family", [lt.Gamma, lt.Beta])
@pytest.mark.parametrize("chances", [(0.05, 0.95), (0.5, 0.99), (0.1, 0.2)])
@pytest.mark.parametrize("values", [(1e-7, 4e-6), (1e-12, 1e-3), (0.01, 0.0101), (0.2, 0.6), (0.9, 0.99)])
def test_from_quantiles(family, chances, values):
    prior = family.from_quantiles(dict(zip(chances[::-1], values[::-1], strict=True)))
    assert distribution(prior).cdf(values) == approx(chances)


@pytest.mark.parametrize("family", [lt.Gamma, lt.Beta])
@pytest.mark.parametrize(("mean", "factor"), [(1e-9, 3), (1e-3, 10), (0.01, 1000), (0.3, 3), (0.8, 1.1), (0.1, 1.001)])
def test_from_error_factor(family, mean, factor):
    prior = distribution(family.from_error_factor(mean, factor))
    assert (prior.mean() / mean, prior.ppf(0.95) / prior.median()) == approx((1, factor))


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lt.Gamma, "exposure"),
        (lt.Gamma.from_error_factor, "exposure"),
        (lambda low, high: lt.Gamma.from_quantiles({0.05: low, 0.95: high}), "exposure"),
        (lt.Beta.from_counts, "trials"),
        (lt.Beta.from_error_factor, "trials"),
    ],
)
def test_columns_give_each_group_its_own_prior(make, size):
    table = pd.DataFrame({"part": [1, 2, 1], "failures": [1, 0, 2], size: 50, "x": [0.02, 0.1, 0.02], "y": [3, 2, 3]})
    together = table.lifetest.credible_interval(make("x", "y"), by="part")["upper"]
    for part, rows in table.groupby("part"):
        alone = rows.lifetest.credible_interval(make(rows["x"].iloc[0], rows["y"].iloc[0]))
        assert together[part] == approx(alone["upper"].item())


def test_a_prior_is_a_frozen_value():
    assert {lt.Gamma(1, 2): "found"}[lt.Gamma(1.0, 2.0)] == "found"
    with pytest.raises(dataclasses.FrozenInstanceError):
        lt.Beta(1, 2).a = 3


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: lt.Gamma(0, 1), ValueError),
        (lambda: lt.Gamma("a", -1), ValueError),
        (lambda: lt.Gamma(np.nan, 1), ValueError),
        (lambda: lt.Gamma([1, 2], 1), TypeError),
        (lambda: lt.Gamma(True, 1), TypeError),
        (lambda: lt.Normal(0, 0), ValueError),
        (lambda: lt.Beta.from_counts(5, 5), ValueError),
        (lambda: lt.Gamma.from_quantiles({0.05: 2, 0.95: 1}), ValueError),
        (lambda: lt.Gamma.from_quantiles({0.05: -1, 0.95: -2}), ValueError),
        (lambda: lt.Gamma.from_quantiles({0.5: 1}), ValueError),
        (lambda: lt.Beta.from_quantiles({0.05: 0.5, 0.95: 2}), ValueError),
        (lambda: lt.Gamma.from_error_factor(1e-3, 1), ValueError),
        (lambda: lt.Gamma.from_error_factor(-1, 3), ValueError),
        (lambda: lt.Beta.from_error_factor(0.8, 10), ValueError),
    ],
)
def test_what_is_not_a_prior(make, error):
    with pytest.raises(error):
        make()
