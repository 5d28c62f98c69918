"""Pool adjacent violators, in every segment at once."""

import numpy as np
from scipy.optimize import isotonic_regression

from lifetest.core.arrays import Floats
from lifetest.core.life_tables.scans import first_rows, sums
from lifetest.core.segments import Segments

# A segment can need as many rounds as it has rows, so a long one is worth a call to SciPy's linear algorithm.
_LONG = 256


def isotonic(values: Floats, weights: Floats, segments: Segments, *, increasing: bool = True) -> Floats:
    """The monotone sequence in each segment that is nearest in weighted least squares. Weights are above 0."""
    if not increasing:
        return -isotonic(-values, weights, segments)
    fitted = values.copy()
    for group in np.flatnonzero(segments.sizes > _LONG):
        span = slice(*segments.offsets[group : group + 2])
        fitted[span] = isotonic_regression(values[span], weights=weights[span]).x
    rows, short = segments.take(np.flatnonzero((segments.sizes > 1) & (segments.sizes <= _LONG)))
    if len(rows):
        fitted[rows] = _pool_in_rounds(values[rows], weights[rows], short)
    return fitted


def _pool_in_rounds(means: Floats, weights: Floats, segments: Segments) -> Floats:
    """Each round merges every falling run of blocks, and sets aside the segments that have none."""
    starts, opens = np.arange(len(means)), np.zeros(len(means), bool)
    opens[first_rows(segments)] = True
    settled = np.zeros(len(means), bool)
    fitted = np.empty(len(means))
    while len(means):
        falls = ~opens
        falls[1:] &= means[1:] < means[:-1]
        if np.count_nonzero(falls) * 8 < len(means):
            blocks = Segments(np.append(np.flatnonzero(opens), len(means)))
            going = blocks.spread(blocks.any(falls))
            done = starts[~going]
            settled[done], fitted[done] = True, means[~going]
            means, weights, starts, opens, falls = (part[going] for part in (means, weights, starts, opens, falls))
        heads, merged = np.flatnonzero(~falls), np.cumsum(~falls) - 1
        pooled = sums(merged, weights, len(heads))
        alone = np.diff(heads, append=len(means)) == 1  # these keep every digit, however many rounds others need
        means = np.where(alone, means[heads], sums(merged, weights * means, len(heads)) / pooled)
        weights, starts, opens = pooled, starts[heads], opens[heads]
    return fitted[settled][np.cumsum(settled) - 1]
