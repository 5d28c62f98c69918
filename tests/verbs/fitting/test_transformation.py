"""Achcar and Fogo's tables, and the same measures with an unknown shape against finite differences."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats
from slow_fits import SlowLikelihood, climb, random_test

import lifetest as lt

TIMES, AT = [10, 100, 200, 400], {"stress": 10}


def power_rule(exponent=None):
    return lt.datasets.load("power_rule_test").lifetest.fit("exponential", [lt.Power("stress", exponent)])


def test_table_2():
    result = power_rule().normality(TIMES, AT)
    assert result["nonnormality"].tolist() == approx([0.8589, 0.4413, 5.9022, 35.5343], abs=1e-4)
    assert result["power"].tolist() == approx([-0.1431, 0.1631, 0.2064, 0.1486], abs=1e-4)
    assert result["nonnormality_after"].tolist() == approx([0.0014] * 4, abs=1e-4)


def test_tables_3_and_4():
    fit = power_rule(0.7995)
    assert fit.normality(TIMES, AT, "profile")["power"].tolist() == approx([-0.2553, 0.0952, 0.1628, 0.1250], abs=1e-4)
    for method, lower, upper in [
        ("exact", [0.8536, 0.2054, 0.0422, 0.0018], [0.9074, 0.3785, 0.1433, 0.0205]),
        ("wald-raw", [0.8547, 0.1971, 0.0313, -0.0015], [0.9086, 0.3709, 0.1300, 0.0145]),
        ("guerrero-johnson", [0.8530, 0.2040, 0.0415, 0.0017], [0.9069, 0.3761, 0.1416, 0.0202]),
    ]:
        result = fit.reliability(TIMES, AT, method=method)
        assert approx(np.array([lower, upper]), abs=1.5e-4) == result[["lower", "upper"]].to_numpy().T
    assert fit.posterior_mean(TIMES, AT)["estimate"].tolist() == approx([0.8818, 0.2874, 0.0846, 0.0078], abs=1e-4)
    assert fit.posterior_mean(400, AT, "laplace")["estimate"].iloc[0] == approx(0.0080, abs=5e-5)


def in_papers_parameters(slow, age, power):
    """The log likelihood in (R or eq 6, exponent, shape) at a load of 1, and the map from R to the first."""
    life = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}[slow.dist]

    def loglik(x):
        surviving = x[0] if power is None else special.expit(np.log1p(power * x[0]) / power)
        return slow([np.log(age) - life.isf(surviving) / x[2], x[1], -np.log(x[2])])

    return loglik, lambda r: r if power is None else np.expm1(power * special.logit(r)) / power


def differences(function, point, steps, order):
    moves, result = np.diag(steps), np.empty((len(point),) * order)
    for axes in np.ndindex(result.shape):
        signed = (np.prod(s) * function(point + np.dot(s, moves[list(axes)])) for s in product((1, -1), repeat=order))
        result[axes] = sum(signed) / np.prod(2 * steps[list(axes)])
    return result


@pytest.fixture(scope="module", params=[("weibull", "staggered"), ("lognormal", "mixed"), ("loglogistic", "inspected")])
def case(request):
    dist, pattern = request.param
    table = random_test(np.random.default_rng(8), dist, pattern, 1, units=80)
    fit = table.lifetest.fit(dist, [lt.Power("load0")])
    age = fit.quantile(0.3, {"load0": 1})["estimate"].iloc[0]
    return fit, SlowLikelihood(table, dist), age, fit.summary().iloc[0]


def test_equation_10_with_an_unknown_shape(case):
    fit, slow, age, row = case
    result = fit.normality(age, {"load0": 1}).iloc[0]
    for power, expected in [(None, result["nonnormality"]), (result["power"], result["nonnormality_after"])]:
        loglik, transformed = in_papers_parameters(slow, age, power)
        peak, steps = (
            np.array([transformed(0.7), row["load0_exponent"], row["shape"]]),
            1e-3 * np.array([1, row["sigma"], row["shape"]]),
        )
        inverse, third = np.linalg.inv(-differences(loglik, peak, steps, 2)), differences(loglik, peak, steps, 3)
        assert np.einsum("abc,def,ab,de,cf", third, third, inverse, inverse, inverse) == approx(expected, rel=2e-3)


def test_equation_9_and_the_profile_with_an_unknown_shape(case):
    fit, slow, age, row = case
    loglik, _ = in_papers_parameters(slow, age, None)
    grid = 0.7 + 0.005 * np.arange(-2, 3)
    curve = [climb(lambda x, r=r: loglik([r, *x]), [row[["load0_exponent", "shape"]].to_numpy(float)])[0] for r in grid]
    _, cubic, square, _, _ = np.polyfit(grid - 0.7, curve, 4)
    assert fit.normality(age, {"load0": 1}, "profile")["nonnormality"].iloc[0] == approx(
        abs(6 * cubic) / (-2 * square) ** 1.5, rel=0.01
    )
    profile = fit.profile(age, {"load0": 1}, grid, power=0.5)
    assert np.log(profile["relative_likelihood"].to_numpy()) == approx(np.array(curve) - row["loglik"], abs=1e-7)
    assert profile["transformed"].to_numpy() == approx(np.sqrt(grid / (1 - grid)) - 1)


def test_laplace_is_near_quadrature(case):
    fit, _, age, _ = case
    exact = fit.posterior_mean(age, {"load0": 1})["estimate"].iloc[0]
    for power in (None, 0, "best"):
        assert fit.posterior_mean(age, {"load0": 1}, "laplace", power)["estimate"].iloc[0] == approx(exact, abs=1e-3)


@pytest.mark.parametrize(("units", "stresses"), [(3, 0), (10, 0), (5, 1), (12, 2), (5000, 1)])
def test_the_posterior_mean_of_a_complete_lognormal_sample_is_students_t(units, stresses):
    rng = np.random.default_rng(units)
    loads, logs = rng.uniform(1, 3, (units, stresses)), rng.normal(2, 0.5, units)
    table = pd.DataFrame(loads).add_prefix("load").assign(time=np.exp(logs), failed=True)
    design, new = np.c_[np.ones(units), np.log(loads)], np.r_[1, np.full(stresses, np.log(1.5))]
    slopes, squares = np.linalg.lstsq(design, logs)[:2]
    freedom = units - 1 - stresses
    spread = np.sqrt(squares[0] / freedom * (1 + new @ np.linalg.solve(design.T @ design, new)))
    fit, at = (
        table.lifetest.fit("lognormal", [lt.Power(f"load{k}") for k in range(stresses)]),
        {f"load{k}": 1.5 for k in range(stresses)},
    )
    expected = stats.t.sf(np.log([3, 8, 20]), freedom, new @ slopes, spread)
    assert fit.posterior_mean([3, 8, 20], at or None)["estimate"].to_numpy() == approx(expected, abs=1e-4)


def test_an_improper_posterior_says_so():
    fit = pd.DataFrame({"time": [4, 9], "failed": [1, 0]}).lifetest.fit()
    with pytest.warns(lt.LifetestWarning, match="improper"):
        assert fit.posterior_mean(5)["status"].tolist() == ["no_maximum"]
