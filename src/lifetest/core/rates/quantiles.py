"""Gamma and beta quantiles that hold at any count. SciPy's own fail in the two corners named below."""

import numpy as np
from scipy import special

from lifetest.core.arrays import Floats, Ints
from lifetest.core.roots import find_roots


def gamma_quantile(shape: Floats, chance: float) -> Floats:
    quantile = special.gammaincinv(shape, chance)
    if not 0 < chance < 1e-5:
        return quantile
    # SciPy's series stops early in the far lower tail of a huge shape, where Wilson-Hilferty is good to 1e-9.
    cube = shape * (1 - 1 / (9 * shape) + special.ndtri(chance) / np.sqrt(9 * shape)) ** 3
    return np.where(shape > 1e6, cube, quantile)


def beta_quantile(a: Floats | float, b: Floats | float, chance: Floats | float, *, upper: bool = False) -> Floats:
    """The value with this chance below it, or with `upper` above it."""
    tail, inverse = (special.betaincc, special.betainccinv) if upper else (special.betainc, special.betaincinv)
    a, b, chance = np.broadcast_arrays(a, b, chance)
    quantile = np.array(inverse(a, b, chance))
    # SciPy's inverse can be far out when one count dwarfs the other, as at (1000, 1e9), so large counts are checked.
    doubted = np.array((np.minimum(a, b) > 100) & (chance > 0) & (chance < 1))
    doubted[doubted] = ~(np.abs(tail(a[doubted], b[doubted], quantile[doubted]) / chance[doubted] - 1) < 1e-8)
    a, b, score = a[doubted], b[doubted], special.ndtri(chance[doubted])
    sign, width = -1 if upper else 1, np.sqrt(1 / a + 1 / b)

    def equations(log_odds: Floats, which: Ints) -> tuple[Floats, None]:
        return sign * (special.ndtri(tail(a[which], b[which], special.expit(log_odds))) - score[which]), None

    start = np.log(a / b) + sign * score * width
    quantile[doubted] = special.expit(find_roots(equations, start, reach=width / 4, tolerance=1e-13))
    return quantile
