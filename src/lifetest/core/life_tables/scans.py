"""Running totals, sorting and searching inside each segment, so that no group's digits depend on another's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifetest.core.arrays import Floats, Ints
from lifetest.core.segments import Segments

BLOCK_ROWS = 1 << 15
"""Kernels take about this many rows at a time, which keeps their temporaries in the cache."""


def equal_sized(sizes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each size above 0, with the groups that have it. There are at most √(2 × rows) sizes."""
    order = np.argsort(sizes, kind="stable")
    for groups in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        if len(groups) and sizes[groups[0]]:
            yield int(sizes[groups[0]]), groups


def _rectangles(segments: Segments) -> Iterator[tuple[int, Ints | slice]]:
    """Each size with the rows of the segments that have it, which reshape to a rectangle without padding."""
    for size, groups in equal_sized(segments.sizes):
        start, stop = segments.offsets[groups[0]], segments.offsets[groups[-1] + 1]
        adjacent = stop - start == size * len(groups)
        yield size, slice(start, stop) if adjacent else (segments.offsets[groups, None] + np.arange(size)).ravel()


class Scanner:
    """Running reductions over one set of segments."""

    def __init__(self, segments: Segments) -> None:
        self._rectangles = list(_rectangles(segments))

    def running(self, operation: np.ufunc, values: NDArray[Any], *, backwards: bool = False) -> NDArray[Any]:
        """The reduction up to and including each row, from its segment's start or else from its end."""
        result, step = np.empty_like(values), -1 if backwards else 1
        for size, rows in self._rectangles:
            result[rows] = operation.accumulate(values[rows].reshape(-1, size)[:, ::step], axis=1)[:, ::step].ravel()
        return result

    def sum(self, values: NDArray[Any], *, backwards: bool = False) -> NDArray[Any]:
        return self.running(np.add, values, backwards=backwards)


def sums(places: Ints, weights: NDArray[Any], size: int) -> Floats:
    """The total weight at each place."""
    return np.bincount(places, weights, size).astype(float, copy=False)


def first_rows(segments: Segments) -> Ints:
    """The first row of each segment that has one."""
    return segments.offsets[:-1][segments.sizes > 0]


def previous(values: NDArray[Any], segments: Segments, first: float) -> NDArray[Any]:
    """The value of the row before, and `first` where a segment starts."""
    shifted = np.roll(values, 1)
    shifted[first_rows(segments)] = first
    return shifted


def distinct(values: NDArray[Any], segments: Segments) -> tuple[NDArray[Any], Segments, Ints]:
    """Each segment's distinct values in order, their segments, and where among them each value stands."""
    order = np.arange(len(values))
    for size, rows in _rectangles(segments):
        order[rows] = (values[rows].reshape(-1, size).argsort(axis=1) + order[rows][::size, None]).ravel()
    ordered = values[order]
    new = ordered != np.roll(ordered, 1)
    new[first_rows(segments)] = True
    places = np.empty_like(order)
    places[order] = np.cumsum(new) - 1
    return ordered[new], segments.where(new), places


def locate(ends: Floats, segments: Segments, times: Floats) -> Ints:
    """For each segment and time, the first row that ends at or after it, or else the row after the segment."""
    order, columns = np.argsort(times), len(times) + 1
    cells = segments.owners() * columns + np.searchsorted(times[order], ends, "right")
    earlier = np.bincount(cells, minlength=len(segments) * columns).reshape(-1, columns).cumsum(axis=1)
    return segments.offsets[:-1, None] + earlier[:, np.argsort(order)]
