import numpy as np
import pytest
from scipy import optimize, special

from lifetest.core.roots import find_roots

# Newton's method alone diverges on the arctangent and the cube root, and crawls on the exponential.
FUNCTIONS = {
    "cubic": (lambda x: x**3 + x, lambda x: 3 * x**2 + 1),
    "arctangent": (np.arctan, lambda x: 1 / (1 + x**2)),
    "cube root": (np.cbrt, lambda x: 1 / (3 * np.cbrt(x) ** 2)),
    "exponential": (np.exp, np.exp),
    "flat tails": (special.erf, lambda x: 2 / np.sqrt(np.pi) * np.exp(-(x**2))),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("secants", [False, True])
@pytest.mark.parametrize("start", [-300, 0, 0.3, 40, 300])
def test_roots_are_those_of_brent(name, secants, start):
    (function, slope), targets = FUNCTIONS[name], np.array([1e-6, 0.01, 0.5, 0.999])
    expected = [optimize.brentq(lambda x, y=y: function(x) - y, -50, 50, xtol=1e-14, maxiter=999) for y in targets]
    found = find_roots(lambda x, which: (function(x) - targets[which], None if secants else slope(x)), [start] * 4)
    assert found == pytest.approx(expected, abs=1e-8)


def test_without_a_crossing_it_gives_the_end_and_never_looks_past_it():
    targets = np.array([-5, 0.25, 5])

    def equations(x, which):
        assert ((x >= 0) & (x <= 1)).all()
        return x - targets[which], np.ones_like(x)

    assert find_roots(equations, [0.5, 9, -9], 0, 1).tolist() == [0, 0.25, 1]


def test_a_lost_equation_gives_nan_and_leaves_the_others_alone():
    targets = np.array([np.nan, 2, -1])
    found = find_roots(lambda x, which: (np.exp(x) - targets[which], np.exp(x)), np.zeros(3))
    assert found == pytest.approx([np.nan, np.log(2), np.nan], nan_ok=True)


def test_a_jump_is_found_by_bisection():
    assert find_roots(lambda x, _: (np.where(x < np.pi, -1.0, 1.0), np.zeros_like(x)), 0) == pytest.approx([np.pi])


def test_settled_equations_drop_out():
    asked, targets = [], np.array([0, 1000])

    def equations(x, which):
        asked.append(which.tolist())
        return x - targets[which], np.ones_like(x)

    assert find_roots(equations, [0, 0]).tolist() == [0, 1000]
    assert asked[1:] == [[1]] * (len(asked) - 1)
    assert len(asked) <= 12  # the reach doubles


def test_no_equations():
    assert find_roots(lambda x, _: (x, None), []).shape == (0,)
