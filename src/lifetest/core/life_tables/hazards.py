"""Hazards that can be read off a finished table."""

import numpy as np

from lifetest.core.arrays import Floats
from lifetest.core.life_tables.posterior import mid_hazard
from lifetest.core.rates.quantiles import beta_quantile


def count_bounds(failures: Floats, at_risk: Floats, width: Floats, tail: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's bounds on each interval's chance of failure, as hazards at its middle (eq 2.8)."""
    survivors = at_risk - failures
    lower = np.where(failures > 0, beta_quantile(np.maximum(failures, 1), survivors + 1, tail), 0)
    upper = np.where(survivors > 0, beta_quantile(failures + 1, np.maximum(survivors, 1), 1 - tail), 1)
    width = np.where((at_risk > 0) & (width > 0), width, np.nan)
    return mid_hazard(lower, width), mid_hazard(upper, width)


def mean_hazards(time: Floats, reliability: Floats, most: int) -> tuple[Floats, Floats]:
    """The edges of at most `most` spans that share a curve's steps evenly, and the mean hazard in each.

    They start at the first age listed, since a curve does not say when its units were first watched.
    """
    time, reliability = time[reliability > 0], reliability[reliability > 0]
    if len(time) < 2:
        return np.empty(0), np.empty(0)
    steps = np.append(0, 1 + np.flatnonzero(np.diff(reliability) < 0))
    chosen = steps[np.linspace(0, len(steps) - 1, most + 1).round().astype(int)]
    edges = np.unique(np.append(chosen[:-1], len(time) - 1))
    return time[edges], np.diff(-np.log(reliability[edges])) / np.diff(time[edges])
