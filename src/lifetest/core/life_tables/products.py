"""Bounds on a product of independent Beta variables, from the Beta with the same mean and variance."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifetest.core.arrays import Bools, Floats, Ints
from lifetest.core.life_tables.scans import BLOCK_ROWS, Scanner
from lifetest.core.roots import find_roots


@dataclass(frozen=True, eq=False)
class Product:
    """A random reliability X, by two moments that add when such variables multiply: log E[X] and log(E[X²]/E[X]²)."""

    log_mean: Floats
    log_spread: Floats

    @classmethod
    def surviving(cls, failures: Floats | float, survivors: Floats, share: Floats | float = 1.0) -> "Product":
        """1 - share × q, where q is Beta(failures, survivors). With no failures it is 1."""
        total, lost = failures + survivors, share * failures
        left = survivors + (failures - lost)
        spread = share * (lost / left) * (survivors / left) / (total + 1)
        certain = lost == 0
        return cls(np.where(certain, 0, -np.log1p(lost / left)), np.where(certain | (left == 0), 0, np.log1p(spread)))

    def __mul__(self, other: "Product") -> "Product":
        return Product(self.log_mean + other.log_mean, self.log_spread + other.log_spread)

    def running(self, scanner: Scanner) -> "Product":
        return Product(scanner.sum(self.log_mean), scanner.sum(self.log_spread))

    def take(self, rows: Ints | Bools) -> "Product":
        return Product(self.log_mean[rows], self.log_spread[rows])

    def where(self, keep: Bools) -> "Product":
        """These variables, and the constant 1 elsewhere."""
        return Product(np.where(keep, self.log_mean, 0), np.where(keep, self.log_spread, 0))

    def bound(self, tail: float, *, upper: bool) -> Floats:
        """The bound with probability `tail` beyond it, or the end of the range if that is 0."""
        if tail == 0:
            return np.full(self.log_mean.shape, float(upper))
        bounds = np.exp(self.log_mean)
        uncertain = np.flatnonzero((self.log_spread > 0) & (bounds > 0))
        for start in range(0, len(uncertain), BLOCK_ROWS):
            rows = uncertain[start : start + BLOCK_ROWS]
            mean, rest = bounds.flat[rows], -np.expm1(self.log_mean.flat[rows])
            size = np.clip(rest / (mean * np.expm1(self.log_spread.flat[rows])) - 1, 1e-12, 1e30)
            bounds.flat[rows] = beta_quantile(mean * size, rest * size, 1 - tail if upper else tail)
        return bounds


def beta_quantile(a: Floats, b: Floats, p: float) -> Floats:
    """As `scipy.special.betaincinv`, to about a millionth of a standard deviation, and several times as fast."""
    smaller = np.minimum(a, b)
    quantile = np.full(a.shape, np.nan)
    usual = (smaller >= 0.9) & (a + b < 1e8)
    quantile[usual] = _polished_quantile(a[usual], b[usual], p)
    huge = smaller > 1e7
    quantile[huge] = special.expit(_rough_log_odds(a[huge], b[huge], p))
    rest = np.isnan(quantile)
    quantile[rest] = special.betaincinv(np.maximum(a[rest], 1e-300), np.maximum(b[rest], 1e-300), p)
    return quantile


def _rough_log_odds(a: Floats, b: Floats, p: float) -> Floats:
    """Abramowitz and Stegun, 26.5.22."""
    z, over_a, over_b = -special.ndtri(p), 1 / (2 * a - 1), 1 / (2 * b - 1)
    h, shift = 2 / (over_a + over_b), (z * z - 3) / 6
    return np.log(a / b) - 2 * (z * np.sqrt(h + shift) / h - (over_b - over_a) * (shift + 5 / 6 - 2 / (3 * h)))


def _polished_quantile(a: Floats, b: Floats, p: float) -> Floats:
    log_beta = special.gammaln(a) + special.gammaln(b) - special.gammaln(a + b)

    def excess(log_odds: Floats, which: Ints) -> tuple[Floats, Floats]:
        first, second, x = a[which], b[which], 1 / (1 + np.exp(-log_odds))
        value = special.betainc(first, second, x) - p
        density = np.exp((first + second) * np.log(x) - second * log_odds - log_beta[which])
        # Halley's slope cubes the error, so one step from the rough start is nearly always enough.
        return value, density - np.clip(value * (first - (first + second) * x), -density, density) / 2

    spread = np.sqrt(1 / a + 1 / b)
    return special.expit(find_roots(excess, _rough_log_odds(a, b, p), reach=spread, tolerance=5e-3 * spread))
