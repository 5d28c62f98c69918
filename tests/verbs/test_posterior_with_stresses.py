"""A complete lognormal sample is a normal regression, whose posterior predictive is Student's t."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifetest as lt

NEW_UNITS = 1000


def regression(terms, freedom):
    """The table, with new units beside the failures; its terms; the new units' stresses; and their predictive."""
    rng, failures = np.random.default_rng(terms), terms + 1 + freedom
    design, log_ages = np.c_[np.ones(failures), rng.normal(size=(failures, terms))], rng.normal(size=failures)
    slopes, new = np.linalg.lstsq(design, log_ages, rcond=None)[0], np.r_[1, np.full(terms, 0.5)]
    squares, leverage = ((log_ages - design @ slopes) ** 2).sum(), new @ np.linalg.solve(design.T @ design, new)
    table = pd.DataFrame(np.vstack([design, new])[:, 1:]).add_prefix("x")
    stress, at = [lt.Linear(name) for name in table], dict.fromkeys(table, 0.5)
    table = table.assign(time=np.r_[np.exp(log_ages), 0], count=[1] * failures + [NEW_UNITS])
    return table.assign(failed=table["time"] > 0), stress, at, (new @ slopes, squares, leverage)


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize(("terms", "freedom"), [(2, 1), (3, 1), (3, 2), (3, 10), (4, 4), (4, 40), (5, 2)])
def test_many_terms_and_few_failures(terms, freedom, inspected):
    table, stress, at, (centre, squares, leverage) = regression(terms, freedom)
    b10 = np.exp(stats.t.ppf(0.1, freedom, centre, np.sqrt(squares / freedom * (1 + leverage))))
    rng = np.random.default_rng(0)
    sigma = np.sqrt(squares / rng.chisquare(freedom, 200_000))
    demand = rng.binomial(NEW_UNITS, stats.norm.cdf(np.log(b10), rng.normal(centre, sigma * leverage**0.5), sigma))

    fit = table.assign(last_ok=table["time"] * (0.99999 if inspected else np.nan)).lifetest.fit("lognormal", stress)
    row = fit.forecast(b10).iloc[0]
    assert row["estimate"] == approx(0.1 * NEW_UNITS, rel=0.005)
    assert row["spares"] == approx(np.quantile(demand, 0.95), rel=0.04)
    assert fit.posterior_mean(b10, at)["estimate"].item() == approx(0.9, abs=3e-4)


@pytest.mark.parametrize("terms", [2, 3, 4])
def test_no_spare_failure_leaves_the_shape_open(terms):
    table, stress, _, _ = regression(terms, 1)
    # With one failure a parameter, only a suspension past the line that they fix gives the fit a maximum.
    table = pd.concat([table.iloc[1:], table.iloc[[1]].assign(time=1e3, failed=False)], ignore_index=True)
    fit = table.assign(last_ok=table["time"] * 0.999).lifetest.fit("lognormal", stress)
    with pytest.warns(lt.LifetestWarning, match="too few"):
        assert fit.forecast(1)["status"].item() == "no_maximum"


def test_too_many_parameters_are_refused_at_once():
    table, stress, _, _ = regression(10, 20)
    with pytest.raises(ValueError, match="at most 7 free parameters"):
        table.lifetest.fit("lognormal", stress).forecast(1)
