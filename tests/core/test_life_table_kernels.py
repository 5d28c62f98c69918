"""The building blocks of the life tables, against SciPy and plain loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from lifetest.core.arrays import quiet
from lifetest.core.life_tables.isotonic import isotonic, isotonic_grid
from lifetest.core.life_tables.products import Product
from lifetest.core.life_tables.scans import Scanner, distinct_ages
from lifetest.core.segments import Segments

SEEDS = st.integers(0, 10_000)


def test_a_running_sum_keeps_a_small_groups_digits():
    scanner, values = Scanner(Segments.from_sizes(np.array([2, 0, 3, 2]))), np.array([1e20, 1e20, 1, 2, 4, 1e-9, 1e-9])
    assert scanner.sum(values).tolist() == [1e20, 2e20, 1, 3, 7, 1e-9, 2e-9]
    assert scanner.sum(values, backwards=True).tolist() == [2e20, 1e20, 7, 6, 4, 2e-9, 1e-9]


@given(SEEDS)
def test_distinct_ages_tell_neighbouring_floats_apart(seed):
    rng = np.random.default_rng(seed)
    ages = rng.choice([0.0, -0.0, 1e-9, 1, 3, 1e12], 500) * (1 + rng.integers(0, 2000, 500) * 2.0**-52)
    for ours, numpys in zip(distinct_ages(ages), np.unique(ages, return_inverse=True), strict=True):
        assert ours.tolist() == numpys.tolist()


@pytest.mark.parametrize("tail", [0.001, 0.025, 0.4])
@pytest.mark.parametrize("upper", [False, True])
def test_the_bound_of_one_beta_is_its_quantile(tail, upper):
    a, b = 10 ** np.random.default_rng(0).uniform(-0.7, 6, (2, 5000))
    bound = quiet(Product.surviving(b, a).bound)(tail, upper=upper)
    exact = stats.beta(a, b).ppf(1 - tail if upper else tail)
    assert (np.abs(bound - exact) < 1e-4 * stats.beta(a, b).std()).all()


@given(SEEDS, st.booleans())
def test_pooling_all_segments_equals_scipy_on_each(seed, increasing):
    rng = np.random.default_rng(seed)
    segments = Segments.from_sizes(rng.choice([0, 1, 2, 7, 60, 300], 12))
    values = rng.normal(size=segments.rows) + rng.choice([-0.1, 0, 0.1]) * np.arange(segments.rows)
    weights = 10 ** rng.uniform(-3, 3, segments.rows)
    pieces = zip(*(np.split(part, segments.offsets[1:-1]) for part in (values, weights)), strict=True)
    expected = [optimize.isotonic_regression(y, weights=w, increasing=increasing).x for y, w in pieces if len(y)]
    assert isotonic(values, weights, segments, increasing=increasing) == approx(np.concatenate(expected))


@given(SEEDS)
def test_order_on_a_grid_solves_the_quadratic_programme(seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.normal(size=(2, 3, 5)) + np.arange(5) / 3, 10 ** rng.uniform(-4, 2, (2, 3, 5))
    cells = np.eye(15).reshape(3, 5, 15)
    rises = np.vstack([np.diff(cells, axis=axis).reshape(-1, 15) for axis in (0, 1)])
    for fitted, y, w in zip(isotonic_grid(values, weights), values, weights, strict=True):
        root = np.sqrt(w.ravel())
        multipliers = optimize.nnls(rises.T / root[:, None], -root * y.ravel())[0]  # the dual problem
        assert fitted.ravel() == approx(y.ravel() + rises.T @ multipliers / w.ravel(), abs=1e-6)


@pytest.mark.parametrize("failures", [0.5, 1, 999, 1000, 1001])
@pytest.mark.parametrize("upper", [False, True])
def test_bounds_among_a_billion_units_reach_the_gamma_limit(failures, upper):
    bound = quiet(lambda: Product.surviving(failures, np.array([1e9])).bound(0.025, upper=upper))()
    assert -1e9 * np.log(bound) == approx(stats.gamma.ppf(0.025 if upper else 0.975, failures), rel=1e-5, abs=1e-6)
