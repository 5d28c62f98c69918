import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifetest as lt

COUNTS = pd.DataFrame({"end": [10, 20, 40], "failures": [2, 1, 3], "censored": [1, 0, 3]})


def test_priors_are_frozen_values():
    prior = lt.Dirichlet(np.array([1, 2]))
    assert {prior, lt.Dirichlet([1.0, 2.0]), pickle.loads(pickle.dumps(prior))} == {prior}
    with pytest.raises(dataclasses.FrozenInstanceError):
        prior.alpha = (3, 4)


@pytest.mark.parametrize("dist", [stats.weibull_min(2, scale=30), stats.norm(15, 20), stats.uniform(0, 15)])
def test_a_guess_gives_each_interval_its_share(dist):
    masses = -np.diff(np.append(dist.sf([0, 10, 20, 40]), 0)) * 5 / dist.sf(0)
    guessed = lt.dirichlet(COUNTS, prior=lt.Dirichlet.from_guess(dist, 5))
    assert guessed["probability"].to_numpy() == approx(
        np.add(masses[:3], [2, 1, 3]) / np.add(masses[::-1].cumsum()[:0:-1], [10, 7, 6])
    )


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: lt.Dirichlet([1]), ValueError, "tail"),
        (lambda: lt.Dirichlet([0, 0]), ValueError, "not all"),
        (lambda: lt.Dirichlet([1, -1]), ValueError, "0 or more"),
        (lambda: lt.Dirichlet([1, np.nan]), ValueError, "finite"),
        (lambda: lt.Dirichlet(3), TypeError, "list"),
        (lambda: lt.GeneralizedDirichlet([1, 2], [1]), ValueError, "2 and 1"),
        (lambda: lt.GeneralizedDirichlet([0], [1]), ValueError, "above 0"),
        (lambda: lt.Dirichlet.from_guess(stats.expon, 1), TypeError, "frozen"),
        (lambda: lt.Dirichlet.from_guess(stats.expon(scale=-1), 1), ValueError, "valid"),
        (lambda: lt.Dirichlet.from_guess(stats.expon(), 0), ValueError, "weight"),
    ],
)
def test_bad_priors(make, error, words):
    with pytest.raises(error, match=words):
        make()
