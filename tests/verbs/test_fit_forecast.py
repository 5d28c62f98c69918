import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import lifetest as lt

ERRORS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
FANS, MOTORS = lt.datasets.load("generator_fans"), lt.datasets.load("motorettes")
NUMBERS = ["at_risk", "estimate", "lower", "upper", "spares", "plug_in"]


def chances(error, age, span, location, sigma):
    return -np.expm1(
        error.logsf((np.log(age + span) - location) / sigma) - error.logsf((np.log(age) - location) / sigma)
    )


def simulated_demand(table, error, location, sigma, span):
    """Counts from the posterior on a grid, whose points are the rows of `location` and `sigma`."""
    time, failed = table["time"].to_numpy(float), table["failed"].to_numpy(bool)
    count, rng = np.broadcast_to(table.get("count", 1), len(time)), np.random.default_rng(0)
    z = (np.log(time) - location) / sigma
    with np.errstate(all="ignore"):
        loglik = np.where(failed, error.logpdf(z) - np.log(sigma), error.logsf(z)) @ count
        drawn = rng.choice(len(z), 30_000, p=special.softmax(np.nan_to_num(loglik, nan=-np.inf)))
        chance = chances(error, time, span, location[drawn], sigma[drawn])
    return rng.binomial(count[~failed], np.nan_to_num(chance[:, ~failed], nan=1)).sum(axis=1)


def grid(*axes):
    return [axis.reshape(-1, 1) for axis in np.meshgrid(*axes)]


def assert_like(row, draws):
    assert row["estimate"] == approx(draws.mean(), abs=0.03 * draws.std())
    quantiles = np.quantile(draws, [0.025, 0.975, 0.95])
    assert row[["lower", "upper", "spares"]].tolist() == approx(quantiles, abs=max(1, 0.1 * draws.std()))


@pytest.mark.parametrize("dist", ERRORS)
def test_each_distribution_matches_a_plain_grid(dist):
    fit = FANS.lifetest.fit(dist)
    row, best = fit.forecast(5000).iloc[0], fit.summary().iloc[0]
    mu, log_sigma = grid(np.linspace(8.5, 17, 170), np.linspace(-1.5, 2, 70))
    assert_like(row, simulated_demand(FANS, ERRORS[dist], mu, np.exp(log_sigma), 5000))
    working = FANS[FANS["failed"] == 0]
    assert row["plug_in"] == approx(
        chances(ERRORS[dist], working["time"], 5000, best["mu"], best["sigma"]).sum(), rel=1e-3
    )


def test_a_demand_far_larger_than_the_evidence_has_smooth_quantiles():
    table = pd.DataFrame({"time": [*np.linspace(0.3, 1, 15), 1], "failed": [1] * 15 + [0], "count": [1] * 15 + [10**6]})
    row = table.lifetest.fit("exponential").forecast(100, replace=True).iloc[0]
    exact = stats.nbinom(15, 1 / (1 + 1e8 / (1e6 + 9.75)))
    assert row["estimate"] == approx(exact.mean(), rel=1e-3)
    assert row[["lower", "upper", "spares"]].tolist() == approx(exact.ppf([0.025, 0.975, 0.95]), rel=0.01)


@pytest.mark.parametrize("energy", [None, 0.8])
def test_each_unit_is_at_its_own_stress(energy):
    fit = MOTORS.lifetest.fit("lognormal", [lt.Arrhenius("temp_c", unit="C", energy=energy)])
    heat = 11604.518 * (1 / (MOTORS["temp_c"].to_numpy() + 273.15) - 1 / 460)
    mu, slope, log_sigma = grid(
        np.linspace(6.8, 8.8, 40), energy or np.linspace(0.4, 1.7, 36), np.linspace(-1.3, 0.6, 24)
    )
    assert_like(
        fit.forecast(4000).iloc[0], simulated_demand(MOTORS, stats.norm, mu + slope * heat, np.exp(log_sigma), 4000)
    )


def test_drift_is_a_gamma_factor():
    table = pd.DataFrame({"time": [1.0, 1.0], "failed": [1, 0], "count": [400, 600]})
    row = table.lifetest.fit("exponential").forecast(2, replace=True, drift=0.4).iloc[0]
    rng = np.random.default_rng(1)
    assert_like(row, rng.poisson(1200 * rng.gamma(400, 1e-3, 10**5) * rng.gamma(6.25, 0.16, 10**5)))
    assert row["plug_in"] == approx(480, rel=1e-3)


def test_groups_horizons_and_usage():
    duty = np.where(FANS["failed"], np.nan, 2)
    both = pd.concat([FANS.assign(part="b", duty=duty), FANS.assign(part="a", duty=0)])[::-1]
    result = both.lifetest.fit(by="part").forecast([1000, 0], usage="duty")
    alone = FANS.lifetest.fit().forecast(2000)
    assert result.loc[("b", 1000), NUMBERS].tolist() == approx(alone[NUMBERS].iloc[0].tolist())
    assert (result.loc["a", NUMBERS] == 0).all(axis=None)
    assert (result.loc[("b", 0), NUMBERS[1:]] == 0).all()
    with pytest.raises(lt.DataError, match="negative"):
        FANS.lifetest.fit().forecast(1, usage=-FANS["time"])


def test_groups_with_too_little_have_a_status_and_one_warning():
    few = pd.DataFrame({"part": ["none", "one", "one"], "time": [5, 3, 5], "failed": [False, True, False]})
    with pytest.warns(lt.LifetestWarning, match="no_failures"):
        fit = pd.concat([FANS.assign(part="fan").astype({"failed": bool}), few]).lifetest.fit(by="part")
    with pytest.warns(lt.LifetestWarning, match=r"1 of 3 groups.*shape="):
        result = fit.forecast(100)
    assert result["status"].tolist() == ["ok", "no_failures", "no_maximum"]
    assert result["spares"].isna().tolist() == [False, True, True]
    assert result["at_risk"].tolist() == [58, 1, 1]
