import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import lifetest as lt


def passing(failures, units, failing):
    """The binomial sum itself: `stats.binom.cdf` has too few digits to tell a billion units from one more."""
    terms = (
        math.comb(int(units), k) * failing**k * np.exp((units - k) * np.log1p(-failing)) for k in range(failures + 1)
    )
    return sum(terms) if units > failures else 1


@pytest.mark.parametrize("failures", [0, 1, 20])
@pytest.mark.parametrize("reliability", [0.1, 0.9, 0.999999])
def test_a_plan_is_the_smallest_that_holds_the_consumers_risk(reliability, failures):
    for units, duration in lt.demonstration_plan(reliability, 10, 0.95, failures, 1.5, duration=[1, 10, 30]).to_numpy():
        failing = -np.expm1(np.log(reliability) * (duration / 10) ** 1.5)
        assert passing(failures, units, failing) <= 0.05 < passing(failures, units - 1, failing)
    for units, duration in lt.demonstration_plan(reliability, 10, 0.95, failures, 1.5, units=[21, 10**6]).to_numpy():
        assert stats.binom.cdf(failures, units, -np.expm1(np.log(reliability) * (duration / 10) ** 1.5)) == approx(
            0.05, rel=1e-6
        )


def test_a_plan_solved_one_way_comes_back_the_other():
    duration = lt.demonstration_plan(0.9, 1000, failures=2, units=17)["duration"].item()
    assert lt.demonstration_plan(0.9, 1000, failures=2, duration=duration)["units"].item() == 17


@pytest.mark.parametrize("failures", [0, 1, 5, 300])
@pytest.mark.parametrize(("a", "b"), [(0.05, 0.1), (1, 1), (2, 30), (400, 20_000)])
def test_a_beta_prior_is_conjugate_when_the_test_lasts_the_required_time(a, b, failures):
    units = lt.demonstration_plan(0.98, 5, failures=failures, duration=5, prior=lt.Beta(a, b))["units"].item()
    assert stats.beta.cdf(0.02, a + failures, b + units - failures) >= 0.9
    assert stats.beta.cdf(0.02, a + failures, b + units - failures - 1) < 0.9


def test_a_gamma_prior_without_failures_needs_only_the_missing_exposure():
    plan = lt.demonstration_plan(0.9, 1000, units=10, prior=lt.Gamma(1.5, 4000))
    assert 4000 + 10 * plan["duration"].item() == approx(stats.gamma.ppf(0.9, 1.5) * 1000 / -np.log(0.9))


@pytest.mark.parametrize("prior", [lt.Gamma.jeffreys(), lt.Gamma(2, 3000)])
def test_a_gamma_prior_with_a_failure_allowed(prior):
    duration = lt.demonstration_plan(0.9, 1000, failures=1, units=8, prior=prior)["duration"].item()
    # The likelihood exp(-7 λ d) - exp(-8 λ d) makes the posterior a difference of two gammas.
    exposures = prior.exposure + np.array([7, 8]) * duration
    weights = np.array([1, -1]) * exposures**-prior.shape
    assert weights @ special.gammainc(prior.shape, exposures * -np.log(0.9) / 1000) / weights.sum() == approx(0.9)


@pytest.mark.parametrize(("known", "solved"), [("units", "duration"), ("duration", "units")])
def test_a_prior_that_needs_no_test_says_so(known, solved):
    with pytest.warns(lt.LifetestWarning, match="prior alone"):
        assert lt.demonstration_plan(0.9, 1000, prior=lt.Beta(1, 500), **{known: 10})[solved].item() == 0


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ({}, "exactly one"),
        ({"units": 5, "duration": 5}, "exactly one"),
        ({"units": 2, "failures": 2}, "3 or more"),
        ({"duration": 0}, "above 0"),
        ({"duration": 1e-30}, "longer duration"),
        ({"units": 5, "level": 90}, "pass 0.9"),
    ],
)
def test_bad_arguments(arguments, says):
    with pytest.raises(ValueError, match=says):
        lt.demonstration_plan(0.9, 1000, **arguments)


def test_a_duration_that_overflows_is_refused():
    with pytest.raises(ValueError, match="No duration is long enough"):
        lt.demonstration_plan(0.9, 1, units=5, shape=1e-4)
