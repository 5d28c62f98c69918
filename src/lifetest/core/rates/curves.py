"""Relative likelihood curves of many groups on one grid."""

from collections.abc import Callable, Sequence

import numpy as np

from lifetest.core.arrays import Bools, Floats
from lifetest.core.rates.model import Interval

_STEPS = 100
_MOST_POINTS = 401
_MOST_GROUPS = 40
_BLOCK = 1 << 15


def default_grid(interval: Callable[..., Interval], arrays: Sequence[Floats], support: float) -> Floats:
    """Points that follow every group's curve down to `support`, and lie closest where the curves change.

    `interval(*arrays, cut)` takes flat arrays of one length. Each group offers points that are evenly spaced in the
    signed root of its own curve, so skewed and narrow curves are both drawn well.
    """
    deepest = -np.log(support)
    whole = interval(*arrays, np.full(len(arrays[0]), deepest))
    ends = np.concatenate(whole[:3])
    ends = ends[np.isfinite(ends)]
    known = np.flatnonzero(whole.status == 0)
    sample = _thinned(known[np.lexsort((whole.upper[known], whole.lower[known]))], _MOST_GROUPS)
    cuts = deepest * (np.arange(1, _STEPS + 1) / _STEPS) ** 2
    inner = interval(*(np.repeat(array[sample], _STEPS) for array in arrays), np.tile(cuts, len(sample)))
    points = np.concatenate([*inner[:3], *([[ends.min(), ends.max()]] if ends.size else [])])
    points = np.unique(points[np.isfinite(points)])
    if len(points) < 2:  # nothing is known, or nothing is in doubt
        return points.sum() + np.linspace(0, 1, 2 * _STEPS + 1)
    return _thinned(points, _MOST_POINTS)


def relative_likelihoods(drop: Callable[..., Floats], arrays: Sequence[Floats], grid: Floats, exists: Bools) -> Floats:
    """exp(-`drop(*arrays, grid)`), with a row a group. Blocks keep the temporary arrays small."""
    curves = np.empty((len(exists), len(grid)))
    rows = max(1, _BLOCK // len(grid))
    for start in range(0, len(curves), rows):
        block = slice(start, start + rows)
        curves[block] = np.exp(-np.maximum(drop(*(array[block, None] for array in arrays), grid), 0))
    curves[~exists] = np.nan
    return curves


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]
