"""Rao and Tiwari, section 4."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifetest as lt

EDGES = np.linspace(0.1, 0.6, 6)


def stress_test(units, seed=0, loads=(1, 2, 3), shape=2):
    load = np.repeat(loads, units)
    return pd.DataFrame(
        {"load": load, "time": 0.8**load * np.random.default_rng(seed).weibull(shape, load.size), "failed": 1}
    )


@pytest.mark.parametrize(("use", "towards_use"), [(4, [1, 2, 3]), (0, [3, 2, 1])])
def test_the_equations_as_printed_in_both_cases(use, towards_use):
    table, alpha, q = stress_test(100, 18), np.linspace(0.5, 1.3, 9), []
    result = lt.accelerated(table, "load", use, EDGES, lt.Dirichlet(alpha), "identity")
    for shift, load in enumerate(towards_use):
        masses, failed = alpha[shift : shift + 7], np.histogram(table["time"][table["load"] == load], [0, *EDGES])[0]
        q.append((masses[:-1] + failed) / (masses[::-1].cumsum()[:0:-1] + 100 - failed.cumsum() + failed))
        assert result.loc[load, "probability"].to_numpy() == approx(q[-1])
    w = np.linalg.lstsq(np.c_[np.ones(6), q[1], q[0]], q[2])[0]
    unclipped = w[0] + w[1] * q[2] + w[2] * q[1]
    assert result.loc[use, "probability"].to_numpy() == approx(np.clip(unclipped, 0, 1))
    assert (result.loc[use, "status"] == "clipped").tolist() == (unclipped < 0).tolist()
    assert result["extrapolated"].groupby("load").all().to_dict() == {1: False, 2: False, 3: False, use: True}


def test_the_generalized_prior_shifts_too():
    table, a, b = stress_test(20), np.arange(8, 0, -1), np.arange(10, 18)
    result = lt.accelerated(table, "load", 0, EDGES, lt.GeneralizedDirichlet(a, b))
    alone = lt.dirichlet(table[table["load"] == 1], EDGES, lt.GeneralizedDirichlet(a[2:], b[2:]))
    pd.testing.assert_frame_equal(result.loc[1].drop(columns="extrapolated"), alone)


@pytest.mark.parametrize("shape", [1, 2])  # with a constant hazard, plain least squares would see only noise
@pytest.mark.parametrize("use", [0, 4])
def test_a_large_test_finds_the_truth(use, shape):
    result = lt.accelerated(stress_test(50_000, shape=shape), "load", use, EDGES, draws=200).loc[use]
    assert result["reliability"].to_numpy() == approx(np.exp(-((EDGES / 0.8**use) ** shape)), abs=0.01)
    assert result.eval("lower < reliability < upper < lower + 0.04").all()


def test_small_tests_beat_the_printed_link_and_are_covered():
    table, truth = stress_test(1000).assign(test=np.arange(3000) % 100), np.exp(-(EDGES**2))
    result, printed = (
        lt.accelerated(table, "load", 0, EDGES, link=link, draws=200, by="test").xs(0, level="load")
        for link in ("cloglog", "identity")
    )
    errors = [(part["reliability"].unstack() - truth).abs().max(axis=1).mean() for part in (result, printed)]
    assert errors[0] < errors[1]
    assert ((result["lower"].unstack() <= truth) & (result["upper"].unstack() >= truth)).mean().mean() > 0.9


@pytest.mark.parametrize("link", ["cloglog", "identity"])
@pytest.mark.parametrize("use", [0, 4])
@pytest.mark.parametrize(("trend", "sign"), [("increasing", 1), ("decreasing", -1), (None, 0)])
def test_every_level_obeys_both_orders(link, use, trend, sign):
    result = lt.accelerated(stress_test(8), "load", use, [0.1, 0.3, 0.4, 0.8, 1.5], None, link, trend, True, draws=100)
    hazard = result["hazard"].unstack().to_numpy()
    assert (np.diff(hazard, axis=0) >= -1e-9).all()
    assert (sign * np.diff(hazard, axis=1) >= -1e-9).all()
    assert result.eval("0 <= lower <= reliability <= upper <= 1").all()


def test_a_level_with_no_failure_still_works():
    table = stress_test(10)
    table.loc[table["load"] == 1, ["time", "failed"]] = 0.6, 0
    assert lt.accelerated(table, "load", 0, EDGES).loc[0].eval("0.3 < lower < reliability < upper < 1").all()


def test_groups_have_their_own_levels_and_their_own_draws():
    parts = {
        "a": stress_test(20),
        "b": stress_test(9, 1, (-1, -2)),
        "c": stress_test(9, 2),
        "d": stress_test(5, 3, [2]),
    }
    table = pd.concat(parts, names=["part", None])
    with pytest.warns(lt.LifetestWarning, match="1 of 4.*two or more"):
        together = lt.accelerated(table, "load", 0, EDGES, ordered=True, trend="increasing", by="part")
    for part in "abc":
        alone = lt.accelerated(parts[part], "load", 0, EDGES, ordered=True, trend="increasing")
        pd.testing.assert_frame_equal(together.loc[part], alone)
    assert together.loc["d", "status"].groupby("load").first().to_dict() == {0: "no_maximum", 2: "ok"}


def test_the_seed_moves_only_the_bounds_and_a_side_opens_the_other():
    first, second = (lt.accelerated(stress_test(20), "load", 0, EDGES, seed=s, side="lower").loc[0] for s in (1, 2))
    assert first["reliability"].equals(second["reliability"])
    assert not first["lower"].equals(second["lower"])
    assert (first["upper"] == 1).all()


def test_uneven_levels_and_no_failures_are_warned_of():
    with pytest.warns(lt.LifetestWarning, match="unevenly"):
        lt.accelerated(stress_test(5), "load", -3, EDGES)
    with pytest.warns(lt.LifetestWarning, match="no_failures"):
        assert lt.accelerated(stress_test(5).assign(failed=0), "load", 0, EDGES).loc[0, "reliability"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"edges": [1, 2, 3]}, ValueError, "at least 4 intervals"),
        ({"use": 2}, ValueError, "among the tested"),
        ({"use": 3}, ValueError, "among the tested"),
        ({"use": 1.5}, ValueError, "among the tested"),
        ({"stress": "failed"}, lt.DataError, "single level"),
        ({"stress": "lode"}, lt.DataError, "'load'"),
        ({"stress": ["load", "time"]}, TypeError, "column name"),
        ({"prior": lt.Dirichlet([1, 1, 1])}, ValueError, "take 9"),
        ({"edges": [3, 2, 1, 4]}, ValueError, "increasing order"),
        ({"link": "logit"}, ValueError, "cloglog"),
        ({"ordered": "yes"}, TypeError, "True or False"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        lt.accelerated(stress_test(5), **{"stress": "load", "use": 0, "edges": EDGES} | arguments)


@pytest.mark.parametrize("use", [0, 4])
def test_the_bounds_hold_when_hazards_are_not_proportional(use):
    tests, lives, load = 150, stats.lognorm(0.6), np.repeat([1, 2, 3], 50 * 150)
    table = pd.DataFrame({"load": load, "time": 0.8**load * lives.rvs(load.size, random_state=7), "failed": 1})
    result = lt.accelerated(table, "load", use, EDGES, draws=200, by=np.arange(load.size) % tests)
    lower, upper = (result.xs(use, level="load")[side].unstack().to_numpy() for side in ("lower", "upper"))
    truth = lives.sf(EDGES / 0.8**use)
    assert ((lower <= truth) & (truth <= upper)).mean(axis=0).min() >= 0.87  # 90%, less the simulation's own error
