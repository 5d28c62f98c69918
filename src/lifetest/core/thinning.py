"""Few points that look like many."""

import numpy as np

from lifetest.core.arrays import Floats, Ints


def along(most: int, *coordinates: Floats) -> Ints:
    """About `most` points of a path, at even steps along it, so that its ends and its sparse tails are all kept."""
    if len(coordinates[0]) <= most:
        return np.arange(len(coordinates[0]))
    steps = np.nan_to_num(np.abs(np.diff(coordinates, axis=1)), posinf=0)
    lengths = steps.sum(axis=1, keepdims=True)
    travelled = np.append(0, (steps / np.where(lengths > 0, lengths, 1)).mean(axis=0).cumsum())
    changes = np.flatnonzero(np.diff(np.floor(travelled * most / 2)))
    return np.unique(np.concatenate([[0, len(travelled) - 1], changes, changes + 1]))


def scattered(cells: int, x: Floats, y: Floats) -> Ints:
    """One point from each occupied square of a `cells` × `cells` grid over a cloud."""
    if not len(x):
        return np.arange(0)
    column, row = (np.rint((values - values.min()) / (np.ptp(values) or 1) * (cells - 1)) for values in (x, y))
    return np.unique(column * cells + row, return_index=True)[1]
