import itertools
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, special, stats

import lifetest as lt

HOURS, TRIALS = lt.datasets.load("component_hours"), lt.datasets.load("component_trials")
GAMMA, BETA = lt.Gamma(1.5, 1e6), lt.Beta.from_counts(1.4, 136.2)
NO_HOURS, NO_TRIALS = HOURS * 0, TRIALS * 0


def first(result, *names):
    return result[list(names or ("lower", "upper"))].iloc[0].tolist()


def crossed(**values):
    return pd.DataFrame(itertools.product(*values.values()), columns=list(values)).rename_axis("case")


@pytest.mark.parametrize(
    ("result", "printed"),
    [
        (lambda: HOURS.lifetest.predict_time(prior=GAMMA), (2.47e4, 4.58e6)),
        (lambda: NO_HOURS.lifetest.predict_time(prior=GAMMA), (4.09e4, 6.72e8)),
        (lambda: HOURS.lifetest.predict_failures(400, 8760, GAMMA), (0.53, 13.54)),
        (lambda: HOURS.lifetest.predict_failures(400, 8760, GAMMA, 0.5), (2.10, 9.19)),
        (lambda: NO_HOURS.lifetest.predict_failures(400, 8760, GAMMA), (0, 14.97)),
        (lambda: HOURS.lifetest.predict_time(4, 400, GAMMA), (1.55e3, 2.649e4)),
        (lambda: NO_HOURS.lifetest.predict_time(4, 400, GAMMA), (1.70e3, 5.75e6)),
        (lambda: TRIALS.lifetest.predict_failures(400, prior=BETA), (0.455, 12.89)),
        (lambda: TRIALS.lifetest.predict_trials(4, BETA), (76, 1279)),
    ],
)
def test_examples_5_to_12(result, printed):
    assert first(result()) == approx(printed, rel=4e-3)


@pytest.mark.parametrize(
    ("table", "of", "arguments", "future"),
    [
        (HOURS, "failures", {"units": 400, "duration": 8760}, lambda s: (s, 3_504_000)),
        (HOURS, "time", {"nth": 4, "units": 400}, lambda t: (4, 400 * t)),
        (TRIALS, "failures", {"units": 50}, lambda s: (s, 50)),
        (TRIALS, "trials", {"nth": 4}, lambda m: (4, m)),
    ],
)
def test_a_curve_is_the_supremum_in_eq_20(table, of, arguments, future):
    def relative(failures, size, value):
        def log_likelihood(p):
            return special.xlogy(failures, p) + (-size * p if table is HOURS else (size - failures) * np.log1p(-p))

        return log_likelihood(value) - log_likelihood(failures / size)

    for point, height in table.lifetest.prediction_likelihood(of, **arguments)[::40].to_series().items():
        best = optimize.minimize_scalar(
            lambda x, point=point: -relative(*table.iloc[0], np.exp(x)) - relative(*future(point), np.exp(x)),
            bounds=(-30, -0.01),
        )
        assert height == approx(np.exp(-best.fun), rel=1e-6)


def table_drop(cells):
    """Eq 27 as half the G statistic of a 2 × 2 table, in enough digits to survive the cancellation."""
    with localcontext(prec=50):
        cells = np.array([[Decimal(float(cell)) for cell in row] for row in cells])
        expected = cells.sum(1, keepdims=True) * cells.sum(0) / cells.sum()
        return float(sum(seen * (seen / due).ln() for seen, due in zip(cells.flat, expected.flat, strict=True) if seen))


@pytest.mark.parametrize("support", [1e-12, 0.1, 0.99])
def test_bounds_on_failures_sit_on_the_cut_or_at_an_end(support):
    table = crossed(failures=[0, 1, 30, 10**9], survivors=[0, 2, 10**4, 10**10], units=[1, 9, 10**4, 10**10])[4:]
    result = table.assign(trials=table["failures"] + table["survivors"]).lifetest.predict_failures(
        "units", support=support, by="case"
    )
    assert (result["lower"] <= result["estimate"]).all() and (result["estimate"] <= result["upper"]).all()
    for side in ("lower", "upper"):
        for (failures, survivors, units), bound in zip(table.to_numpy(), result[side], strict=True):
            drop = table_drop([[failures, survivors], [bound, units - bound]])
            if bound == (0 if side == "lower" else units):
                assert drop <= -np.log(support) + 1e-4
            else:
                assert drop == approx(-np.log(support), rel=1e-3)


@pytest.mark.parametrize("support", [1e-12, 0.1, 0.99])
def test_bounds_on_failures_in_time_sit_on_eq_24(support):
    table = crossed(failures=[0, 1, 30, 10**9], exposure=[1.0], units=[1e-9, 0.01, 1, 1e3])
    result = table.lifetest.predict_failures("units", 1, support=support, by="case")
    r, future = table["failures"].to_numpy(float), table["units"].to_numpy()
    for side in ("lower", "upper"):
        s = result[side].to_numpy()
        drop = special.kl_div(r, (r + s) / (1 + future)) + special.kl_div(s, (r + s) * future / (1 + future))
        assert drop[s > 0] == approx(-np.log(support), rel=1e-3, abs=1e-3)
        assert (drop[s == 0] <= -np.log(support)).all()
    assert (result["upper"] > result["estimate"]).all()


@pytest.mark.parametrize("nth", [1, 4, 10**6])
def test_bounds_on_trials_sit_on_the_cut_or_at_an_end(nth):
    table = crossed(failures=[1, 30, 10**9], survivors=[0, 2, 10**10])
    result = table.assign(trials=table.sum(axis=1)).lifetest.predict_trials(nth, by="case")
    assert (result["lower"] <= result["estimate"]).all() and (result["estimate"] < result["upper"]).all()
    for past, bound in zip(np.tile(table, (2, 1)), [*result["lower"], *result["upper"]], strict=True):
        drop = table_drop([past, [nth, bound - nth]])
        assert drop <= np.log(10) if bound == nth else drop == approx(np.log(10), rel=1e-4)


def test_without_a_failure_a_wait_has_only_a_lower_bound():
    assert first((HOURS * [0, 1]).lifetest.predict_time(), "estimate", "lower", "upper") == approx(
        [np.inf, 3_504_000 / 9, np.inf]
    )
    lower, upper = first((TRIALS * [0, 1]).lifetest.predict_trials(1))
    assert (table_drop([[0, 400], [1, lower - 1]]), upper) == approx((np.log(10), np.inf))


def test_without_data_or_prior_anything_may_happen():
    assert first(NO_HOURS.lifetest.predict_failures(5, 10)) == [0, np.inf]
    assert first(NO_TRIALS.lifetest.predict_failures(5)) == [0, 5]
    assert first(NO_HOURS.lifetest.predict_time()) == [0, np.inf]
    assert first(NO_TRIALS.lifetest.predict_trials(3)) == [3, np.inf]


@pytest.mark.parametrize("method", ["likelihood", "bayes"])
def test_no_units_never_fail(method):
    columns = "estimate", "lower", "upper", "spares"
    assert first(HOURS.lifetest.predict_failures(0, 10, GAMMA, method=method), *columns) == [0] * 4
    assert first(TRIALS.lifetest.predict_failures(0, prior=BETA, method=method), *columns) == [0] * 4
    assert first(HOURS.assign(n=0).lifetest.predict_time(1, "n", GAMMA, method=method)) == [np.inf] * 2


def quantiles(result):
    return result[["lower", "spares", "upper"]].to_numpy().T


@pytest.mark.parametrize("level", [0.6, 0.95, 0.9999])
def test_bayes_failures_in_time_are_negative_binomial(level):
    table = crossed(a=[0.05, 0.5, 7.5, 1e4, 1e8], units=[1e-7, 0.1, 1, 30]).assign(failures=0, exposure=1)
    result = table.lifetest.predict_failures("units", 2, lt.Gamma("a", 1), method="bayes", level=level, by="case")
    demand = stats.nbinom(table["a"], 1 / (1 + table["units"]))
    assert result["estimate"].to_numpy() == approx(demand.mean())
    assert quantiles(result) == approx(demand.ppf([[(1 - level) / 2], [level], [(1 + level) / 2]]), rel=1e-9)


@pytest.mark.parametrize("level", [0.6, 0.95, 0.9999])
def test_bayes_failures_in_trials_are_beta_binomial(level):
    table = crossed(a=[0.05, 0.6, 1, 7.4, 1e4], b=[0.2, 1, 500, 1e6], units=[1, 19, 3000]).assign(failures=0, trials=0)
    result = table.lifetest.predict_failures("units", prior=lt.Beta("a", "b"), method="bayes", level=level, by="case")
    for (a, b, units), found in zip(table[["a", "b", "units"]].to_numpy(), quantiles(result).T, strict=True):
        chances = stats.betabinom.pmf(np.arange(units + 1), units, a, b).cumsum()
        assert found.tolist() == np.searchsorted(chances + 1e-12, [(1 - level) / 2, level, (1 + level) / 2]).tolist()


def test_bayes_failures_in_a_trillion_trials_follow_the_posterior():
    result = TRIALS.lifetest.predict_failures(10**12, prior=BETA, method="bayes")
    assert first(result) == approx(1e12 * stats.beta.ppf([0.025, 0.975], 7.4, 528.8), rel=1e-6)


def test_bayes_waits():
    chances, columns = [0.5, 0.025, 0.975], ("estimate", "lower", "upper")
    wait = HOURS.lifetest.predict_time(4, 400, GAMMA, method="bayes")
    assert first(wait, *columns) == approx(stats.betaprime.ppf(chances, 4, 7.5) * 4_504_000 / 400)
    for table, a, b in [(TRIALS, 7.4, 528.8), (NO_TRIALS, 1.4, 134.8)]:
        reached = stats.betanbinom.pmf(np.arange(20_000), 4, a, b).cumsum()
        found = first(table.lifetest.predict_trials(4, BETA, method="bayes"), *columns)
        assert found == (4 + np.searchsorted(reached, chances)).tolist()


def test_one_sided_predictions():
    upper = HOURS.lifetest.predict_failures(400, 8760, GAMMA, method="bayes", side="upper")
    assert first(upper) == [0, stats.nbinom.ppf(0.95, 7.5, 4504 / 8008)] == [0, upper["spares"].item()]
    assert first(TRIALS.lifetest.predict_failures(50, prior=BETA, method="bayes", side="lower")) == [0, 50]
    assert first(HOURS.lifetest.predict_time(prior=GAMMA, method="bayes", side="lower"))[1] == np.inf
    assert first(TRIALS.lifetest.predict_trials(4, BETA, method="bayes", side="upper"))[0] == 4


@pytest.mark.parametrize("drift", [0.02, 0.4, 2.5])
@pytest.mark.parametrize(("shape", "mean"), [(0.3, 2), (7.5, 0.2), (7.5, 60), (1e6, 40), (400, 1e7)])
def test_drift_on_a_rate_against_adaptive_quadrature(shape, mean, drift):
    prior, spread = lt.Gamma(shape, shape), drift**-2
    result = NO_HOURS.lifetest.predict_failures(mean, 1, prior, method="bayes", level=0.9, drift=drift)

    def chance(count):
        def given_factor(rank):
            odds = mean * special.gammaincinv(spread, special.expit(rank)) / spread / shape
            return special.betaincc(count + 1, shape, odds / (1 + odds)) * special.expit(rank) * special.expit(-rank)

        return integrate.quad(given_factor, -25, 25, points=[-3, 0, 3], limit=200)[0] if count >= 0 else 0

    assert result["estimate"].item() == approx(mean)
    for count, goal in zip(quantiles(result).ravel(), [0.05, 0.9, 0.95], strict=True):
        assert chance(count - 1) - 1e-6 < goal <= chance(count) + 1e-6


@pytest.mark.parametrize("drift", [0.05, 0.4, 1.5])
@pytest.mark.parametrize(
    ("a", "b", "units"), [(0.5, 20, 40), (7.4, 528.8, 400), (900, 100, 50), (3, 0.7, 30), (1e4, 1e6, 10**8)]
)
def test_drift_on_a_probability_against_simulation(a, b, units, drift):
    result = NO_TRIALS.lifetest.predict_failures(units, prior=lt.Beta(a, b), method="bayes", level=0.9, drift=drift)
    rng, size = np.random.default_rng(0), 100_000
    draws = rng.binomial(units, 1 - rng.beta(b, a, size) ** rng.gamma(drift**-2, drift**2, size))
    assert result["estimate"].item() == approx(draws.mean(), abs=4 * draws.std() / size**0.5)
    for count, goal in zip(quantiles(result).ravel(), [0.05, 0.9, 0.95], strict=True):
        assert np.mean(draws < count) - 0.003 < goal <= np.mean(draws <= count) + 0.003


@given(
    st.lists(st.tuples(st.integers(0, 30), st.floats(0.1, 100), st.integers(0, 50)), min_size=1, max_size=4),
    st.sampled_from([{}, {"method": "bayes", "drift": 0.3}]),
    st.sampled_from([1e-9, 1e12]),
)
def test_neither_other_groups_nor_the_unit_of_time_matter(rows, options, factor):
    table = pd.DataFrame(rows, columns=["failures", "exposure", "units"]).rename_axis("part")
    together = table.lifetest.predict_failures("units", 7, lt.Gamma(1.5, 2), by="part", **options)
    alone = (table[-1:] * [1, factor, 1]).lifetest.predict_failures(
        "units", 7 * factor, lt.Gamma(1.5, 2 * factor), **options
    )
    assert quantiles(alone)[:, 0] == approx(quantiles(together)[:, -1])


def test_units_are_summed_and_a_duration_may_be_a_timedelta():
    records = pd.DataFrame({"time": [100, 200, 300], "failed": [True, False, False]})
    result = records.lifetest.predict_failures(lambda d: ~d["failed"], pd.Timedelta(days=50), unit="h")
    assert result["estimate"].item() == approx(2 * 1200 / 600)


@pytest.mark.parametrize(
    ("table", "method", "status"), [(HOURS * [0, 1], "likelihood", "no_maximum"), (NO_HOURS, "bayes", "no_failures")]
)
def test_a_group_without_an_answer(table, method, status):
    with pytest.warns(lt.LifetestWarning, match=status):
        result = table.lifetest.predict_failures(5, 10, lt.Gamma.jeffreys(), method=method)
    assert result.drop(columns=["status", "method"]).isna().all(axis=None)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: HOURS.lifetest.predict_failures(5), "needs duration"),
        (lambda: TRIALS.lifetest.predict_failures(5, 10), "no meaning for trials"),
        (lambda: TRIALS.lifetest.predict_failures(5.5), "whole number"),
        (lambda: HOURS.lifetest.predict_failures(-5, 10), "0 or more"),
        (lambda: HOURS.assign(n=-1).lifetest.predict_failures("n", 10), "'n' .units.: negative"),
        (lambda: HOURS.lifetest.predict_failures(5, 10, drift=0.3), "drift= needs method='bayes'"),
        (lambda: HOURS.lifetest.predict_failures(5, 10, level=0.9), "level= needs method='bayes'"),
        (lambda: HOURS.lifetest.predict_failures(5, 10, method="bayes"), "needs a prior"),
        (lambda: HOURS.lifetest.predict_trials(5), "no column 'trials'"),
        (lambda: HOURS.lifetest.prediction_likelihood("time", duration=5), "no meaning"),
    ],
)
def test_bad_arguments(call, says):
    with pytest.raises(ValueError, match=says):
        call()


def test_no_data_yet_predicts_as_no_failure_does_and_rules_nothing_out():
    hours, trials = pd.DataFrame({"failures": [0], "exposure": 0}), pd.DataFrame({"failures": [0], "trials": 0})
    for result, expected in [
        (lt.predict_failures(hours, 10, 5), [0, 0, np.inf]),
        (lt.predict_failures(trials, 10), [0, 0, 10]),
        (lt.predict_time(hours), [np.inf, 0, np.inf]),
        (lt.predict_trials(trials, 2), [np.inf, 2, np.inf]),
    ]:
        assert result.loc[0, ["estimate", "lower", "upper", "status"]].tolist() == [*expected, "ok"]


@pytest.mark.parametrize("method", ["likelihood", "bayes"])
def test_a_prediction_names_its_method(method):
    result = lt.predict_failures(TRIALS, 10, prior=lt.Beta(1, 1), method=method)
    assert list(result) == ["estimate", "lower", "upper", "spares", "status", "method"]
    assert result["method"].item() == method


def test_units_cannot_be_a_list():
    with pytest.raises(TypeError, match="one number, or a column"):
        lt.predict_failures(TRIALS, [10, 20])
