from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special, stats

import lifetest as lt

HOURS, TRIALS = lt.datasets.load("component_hours"), lt.datasets.load("component_trials")
GAMMA, BETA = lt.Gamma(1.5, 1e6), lt.Beta.from_counts(1.4, 136.2)
RECORDS = st.lists(
    st.tuples(st.integers(0, 2), st.floats(0.01, 100), st.booleans(), st.integers(1, 4)), min_size=1, max_size=12
).map(lambda rows: pd.DataFrame(rows, columns=["part", "time", "failed", "count"]))
VERBS = st.sampled_from(
    [
        lambda table, **by: table.lifetest.eli(**by),
        lambda table, **by: table.lifetest.confidence_interval(**by),
        lambda table, **by: table.lifetest.credible_interval(lt.Gamma.jeffreys(), **by),
    ]
)


def row(**columns):
    return pd.DataFrame({name: np.atleast_1d(value) for name, value in columns.items()})


def bounds(result):
    return tuple(result[["lower", "upper"]].iloc[0])


def numbers(result):
    return result[["estimate", "lower", "upper"]].to_numpy()


@pytest.mark.parametrize(
    ("table", "prior", "likelihood", "bayes"),
    [
        (HOURS, GAMMA, (0.54e-6, 3.02e-6), (0.81e-6, 2.77e-6)),
        (HOURS * 0, GAMMA, (1.85e-9, 3.82e-6), (1.76e-7, 3.91e-6)),
        (TRIALS, BETA, (0.0045, 0.0250), (0.0067, 0.02298)),
        (TRIALS * 0, BETA, (3.48e-6, 2.64e-2), (1.080e-3, 2.727e-2)),
        (row(value=1, sigma=0.5), lt.Normal(2, 1), (0.2403, 2.1597), (0.4644, 1.9356)),
    ],
)
def test_the_reports_examples_with_their_errata(table, prior, likelihood, bayes):
    assert bounds(table.lifetest.eli(prior)) == approx(likelihood, rel=6e-3, abs=0)
    assert bounds(table.lifetest.credible_interval(prior, 0.9)) == approx(bayes, rel=6e-3, abs=0)


def log_relative(failures, size, value, binomial):
    """Eq 10 or 17 as printed, in enough digits to survive the cancellation."""
    with localcontext(prec=60):
        x, n, p = Decimal(failures), Decimal(size), Decimal(value)
        rest = (n - x) * ((1 - p) * n / (n - x)).ln() if binomial else x - n * p
        return float(x * (p * n / x).ln() + rest)


@pytest.mark.parametrize("size", ["exposure", "trials"])
@pytest.mark.parametrize("support", [1e-100, 1e-6, 0.1, 0.999999])
def test_bounds_sit_on_the_cut_at_any_size(size, support):
    table = row(
        failures=[1, 2, 50, 1, 10**6, 10**9, 10**9], **{size: [40, 10**9, 90, 10**15, 10**7, 2 * 10**9, 10**15]}
    )
    result = table.lifetest.eli(support=support, by=table.index)
    assert (result["lower"] < result["estimate"]).all() and (result["estimate"] < result["upper"]).all()
    for (failures, total), pair in zip(table.to_numpy().tolist(), numbers(result)[:, 1:], strict=True):
        reached = [log_relative(failures, total, bound, size == "trials") for bound in pair]
        assert reached == approx([np.log(support)] * 2, rel=1e-7)


def test_no_failure_and_no_survivor_give_one_sided_intervals():
    assert numbers(row(failures=0, exposure=50).lifetest.eli())[0] == approx([0, 0, np.log(10) / 50])
    assert numbers(row(failures=0, trials=5).lifetest.eli())[0] == approx([0, 0, 1 - 0.1**0.2])
    assert numbers(row(failures=5, trials=5).lifetest.eli())[0] == approx([1, 0.1**0.2, 1])


@pytest.mark.parametrize("verb", [lt.eli, lt.confidence_interval])
@pytest.mark.parametrize(("size", "end"), [("exposure", np.inf), ("trials", 1)])
def test_no_data_and_no_prior_leave_the_whole_range_open(verb, size, end):
    result = verb(row(failures=0, **{size: 0}))
    np.testing.assert_array_equal(numbers(result)[0], [0, 0, end])
    assert result["status"].item() == "ok"


def test_a_shape_barely_above_one_is_continuous_with_one():
    assert bounds(row(failures=0, exposure=9).lifetest.eli(lt.Gamma(1 + 1e-12, 1))) == approx((0, np.log(10) / 10))
    assert bounds(row(failures=0, trials=5).lifetest.eli(lt.Beta(1 + 1e-12, 1))) == approx((0, 1 - 0.1**0.2))


def test_a_density_without_a_peak_gets_a_status_and_the_log_scale_cures_it():
    table = row(part=["a", "b"], failures=[0, 3], trials=[10, 10])
    with pytest.warns(lt.LifetestWarning, match="1 of 2 groups.*scale='log'"):
        result = table.lifetest.eli(lt.Beta.jeffreys(), by="part")
    assert result["status"].tolist() == ["no_maximum", "ok"]
    assert np.isnan(numbers(result)[0]).all()
    peak, *ends = numbers(table.lifetest.eli(lt.Beta.jeffreys(), scale="log", by="part"))[0]
    assert peak == approx(0.5 / 11)
    assert [log_relative(0.5, 11, end, True) for end in ends] == approx([np.log(0.1)] * 2)


def test_an_improper_posterior_gets_a_status():
    with pytest.warns(lt.LifetestWarning, match="some exposure"):
        result = row(failures=0, exposure=0).lifetest.credible_interval(lt.Gamma.jeffreys())
    assert np.isnan(numbers(result)).all()


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize(("failures", "trials"), [(0, 7), (3, 7), (7, 7), (1000, 10**9)])
def test_clopper_pearson(failures, trials, side):
    lower, upper = bounds(row(failures=failures, trials=trials).lifetest.confidence_interval(0.9, side=side))
    tail = 0.05 if side == "both" else 0.1
    assert (
        lower == 0 if failures == 0 or side == "upper" else stats.binom.sf(failures - 1, trials, lower) == approx(tail)
    )
    assert (
        upper == 1
        if failures == trials or side == "lower"
        else stats.binom.cdf(failures, trials, upper) == approx(tail)
    )


def test_beta_bounds_hold_their_tails_at_any_size():
    failures, survivors = (grid.ravel() for grid in np.meshgrid(*[[1, 10, 999, 1000, 10**5, 10**7, 10**9]] * 2))
    table = row(failures=failures, trials=failures + survivors)
    result = table.lifetest.confidence_interval(by=table.index)
    assert special.betainc(failures, survivors + 1, result["lower"].to_numpy()) == approx(0.025, rel=1e-4)
    assert special.betaincc(failures + 1, survivors, result["upper"].to_numpy()) == approx(0.025, rel=1e-4)


def test_the_far_tail_of_a_billion_failures():
    lower, _ = bounds(row(failures=10**9, exposure=1).lifetest.confidence_interval(1 - 1e-7, side="lower"))
    z = stats.norm.ppf(1e-7)
    assert lower == approx(1e9 + z * 1e9**0.5 + (z**2 - 1) / 3, abs=0.1)  # Cornish-Fisher


def test_stopping_at_a_failure_lowers_the_upper_bound():
    assert bounds(HOURS.lifetest.confidence_interval()) == approx(
        stats.chi2.ppf([0.025, 0.975], [12, 14]) / 7_008_000, abs=0, rel=1e-9
    )
    stopped = HOURS.lifetest.confidence_interval(terminated="failure")
    assert bounds(stopped) == approx(stats.chi2.ppf([0.025, 0.975], 12) / 7_008_000, abs=0, rel=1e-9)
    lower, upper = bounds(TRIALS.lifetest.confidence_interval(terminated="failure"))
    assert (stats.nbinom.cdf(394, 6, lower), stats.nbinom.sf(393, 6, upper)) == approx((0.025, 0.025))
    with pytest.warns(lt.LifetestWarning, match="terminated='time'"):
        assert (HOURS * [0, 1]).lifetest.confidence_interval(terminated="failure")["status"].item() == "no_failures"


def test_a_plan_says_how_each_test_stopped():
    table, plan = row(rig=["a", "a", "b"], time=[10, 20, 30]), lt.Plan(5, True, stop_failures=2, stop_time=50)
    result = table.lifetest.confidence_interval(plan=plan, by="rig")
    assert result["upper"].to_numpy() == approx(stats.chi2.ppf(0.975, [4, 4]) / [200, 500])
    with pytest.raises(ValueError, match="the plan decides"):
        table.lifetest.confidence_interval(terminated="time", plan=plan, by="rig")


def test_one_sided_normal_bounds():
    result = row(value=[-1, -3]).lifetest.confidence_interval(side="upper", sigma=2)
    assert bounds(result) == approx((-np.inf, stats.norm.ppf(0.95, -2, 2**0.5)))


@given(RECORDS, VERBS)
def test_counts_equal_repeated_rows(table, verb):
    repeated = table.loc[table.index.repeat(table["count"])].drop(columns="count")
    assert numbers(verb(table, by="part")) == approx(numbers(verb(repeated, by="part")))


@given(RECORDS, VERBS)
def test_groups_together_equal_groups_apart_and_their_totals(table, verb):
    together = verb(table, by="part")
    assert numbers(together) == approx(np.vstack([numbers(verb(rows)) for _, rows in table.groupby("part")]))
    pd.testing.assert_frame_equal(verb(table.lifetest.totals(by="part"), by="part"), together)


@given(RECORDS, VERBS, st.sampled_from([1e-9, 1e12]))
def test_the_unit_of_time_does_not_matter(table, verb, factor):
    assert numbers(verb(table.assign(time=table["time"] * factor))) * factor == approx(numbers(verb(table)))


def test_likelihood_is_relative_to_the_true_peak():
    table = row(site=["x", "x", "y"], part=[1, 2, 1], failures=[2, 0, 200], trials=[200, 200, 200])
    grid = np.array([0, 0.008, 0.04, 1])
    curves = table.lifetest.likelihood(grid, by=["site", "part"])
    assert curves.dims == ("site", "part", "probability")
    for site, part, failures, trials in table.to_numpy():
        expected = stats.binom.pmf(failures, trials, grid) / stats.binom.pmf(failures, trials, failures / trials)
        assert curves.sel(site=site, part=part).values == approx(expected)
    assert curves.sel(site="y", part=2).isnull().all()


def test_the_default_grid_resolves_groups_that_lie_far_apart():
    table = row(part=[0, 1, 2], failures=[0, 3, 10**6], exposure=[1e9, 1e3, 1e5])
    curves, intervals = table.lifetest.likelihood(by="part"), table.lifetest.eli(by="part")
    for curve, upper in zip(curves.values, intervals["upper"], strict=True):
        assert np.interp(upper, curves["rate"], curve) == approx(0.1, rel=0.02)
        assert curve.max() > 0.99 and curve[-1] < 0.00101


def test_a_result_too_large_for_memory_is_refused():
    table = row(part=np.arange(10_000), failures=np.ones(10_000), exposure=np.ones(10_000))
    with pytest.raises(ValueError, match="50,000,000"):
        table.lifetest.likelihood(np.arange(10_000), by="part")


def test_the_worth_of_a_prior():
    def worth(table, prior):
        return table.lifetest.prior_worth(prior).iloc[0].tolist()[:3]

    assert worth(TRIALS, BETA) == approx([0.2258, 658.25, 258.25], rel=1e-3)
    # A prior that agrees with the data is worth its own exposure.
    assert worth(row(failures=4, exposure=100), lt.Gamma(3, 50))[1:] == approx([150, 50])
    assert worth(row(failures=0, exposure=100), lt.Gamma(1, 50)) == approx([1 / 3, 150, 50])
    assert worth(row(failures=0, exposure=0), lt.Gamma(3, 50)) == approx([1, 50, 50])
    assert worth(row(value=[1, 2], sigma=[2, 2]), lt.Normal(0, 1)) == approx([1 - 3**-0.5, 6, 4])
    assert worth(row(failures=0, exposure=100), lt.Gamma(5, 1))[2] < 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", ["exposure", "trials"])
def test_fit_prior_maximises_the_marginal_likelihood(size, seed):
    rng = np.random.default_rng(seed)
    totals = np.ceil(rng.lognormal(5, 1.5, 40)).astype(int)
    failures = rng.binomial(totals, rng.beta(0.8, 30, 40))
    prior = row(part=range(40), failures=failures, **{size: totals}).lifetest.fit_prior(by="part")

    def cost(logs):
        a, b = np.exp(logs)
        marginal = stats.betabinom(totals, a, b) if size == "trials" else stats.nbinom(a, b / (b + totals))
        return -marginal.logpmf(failures).sum()

    best = optimize.minimize(cost, [-1, 2], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    assert list(vars(prior).values()) == approx(np.exp(best.x), rel=1e-4)


@pytest.mark.parametrize(
    ("columns", "expected", "says"),
    [
        ({"failures": [5, 10, 0], "exposure": [100, 200, 0]}, lt.Gamma(15, 300), "do not differ"),
        ({"failures": [5, 10], "trials": [100, 200]}, lt.Beta(15, 285), "do not differ"),
        ({"failures": [10**9] * 2, "trials": [10**12] * 2}, lt.Beta(2e9, 1998e9), "do not differ"),
        ({"failures": [0, 1, 0], "trials": [1, 1, 1]}, lt.Beta(1, 2), "do not differ"),
        ({"failures": [0, 0], "exposure": [100, 200]}, lt.Gamma(0.5, 300), "no failure at all"),
        ({"failures": [4, 6], "trials": [4, 6]}, lt.Beta(9.5, 0.5), "no survivor"),
        ({"failures": [0, 6], "trials": [4, 6]}, lt.Beta(0.5, 0.5), "worth one trial"),
        ({"failures": [3], "exposure": [10]}, lt.Gamma(3, 10), "by="),
    ],
)
def test_fit_prior_is_finite_and_says_so_when_there_is_no_maximum(columns, expected, says):
    table = row(**columns)
    with pytest.warns(lt.LifetestWarning, match=says):
        assert table.lifetest.fit_prior(by=table.index) == expected


@pytest.mark.parametrize(
    ("call", "error", "says"),
    [
        (lambda: HOURS.lifetest.eli(support=10), ValueError, "pass 0.1"),
        (lambda: HOURS.lifetest.eli(scale="logg"), ValueError, "Did you mean 'log'"),
        (lambda: HOURS.lifetest.eli(BETA), lt.DataError, "Use lt.Gamma"),
        (lambda: HOURS.lifetest.eli((1, 2)), TypeError, "prior must be"),
        (lambda: HOURS.lifetest.credible_interval(None), ValueError, "jeffreys"),
        (lambda: TRIALS.lifetest.likelihood([0.5, 2]), ValueError, "at most 1"),
        (lambda: row(value=1, sigma=1).lifetest.eli(scale="log"), ValueError, "normal mean"),
        (lambda: (HOURS * 0).lifetest.fit_prior(), lt.DataError, "nothing to learn"),
    ],
)
def test_bad_arguments(call, error, says):
    with pytest.raises(error, match=says):
        call()
