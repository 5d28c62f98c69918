"""The variance of Turnbull's cumulative hazard, from the observed information on the cells that have a step."""

from itertools import product

import numpy as np

from lifetest.core.arrays import Floats, Ints
from lifetest.core.life_tables.inspections import Point
from lifetest.core.life_tables.scans import Scanner, equal_sized, previous, sums
from lifetest.core.segments import Segments

# Beyond this many steps in a group, neighbours share one parameter, so that the matrix stays small.
_MOST_PARAMETERS = 200


def cumulative_variance(point: Point) -> Floats:
    """The variance of the cumulative hazard at each cell. For exact ages it is Greenwood's."""
    variance = np.zeros(len(point.steps))
    parameter, sizes = _parameters(point)
    for size, groups in equal_sized(sizes):
        rows, cells = point.cells.take(groups)
        variance[rows] = _variance(Point(cells, point.steps[rows]), parameter[rows], size)
    return variance


def _parameters(point: Point) -> tuple[Ints, Ints]:
    """The parameter of each cell, counting from 1 at its group's first step, and each group's number of them."""
    segments, stepping = point.cells.segments, point.steps > 0
    rank, steps = point.cells.scanner.sum(stepping.astype(float)), segments.spread(segments.sum(stepping))
    # Cosine spacing leaves the first and the last steps, where the variance changes fastest, a parameter each.
    shared = np.ceil(_MOST_PARAMETERS * np.arccos(1 - 2 * rank / np.maximum(steps, 1)) / np.pi)
    label = np.where(steps > _MOST_PARAMETERS, shared, rank)
    new = label != previous(label, segments, 0)
    return point.cells.scanner.sum(new.astype(np.intp)), segments.sum(new)


def _variance(point: Point, parameter: Ints, size: int) -> Floats:
    """For groups with `size` parameters each. A parameter is the sum of its cells' steps, shared in proportion."""
    cells, side = point.cells, size + 1
    groups, place = len(cells.segments), cells.segments.owners() * side + parameter
    members = Segments.from_sizes(np.bincount(place, minlength=groups * side))
    share = np.nan_to_num(point.steps / members.sum(point.steps)[place])
    steps_left = Scanner(members).sum((point.steps > 0).astype(float), backwards=True) - (point.steps > 0)
    reached = np.where(steps_left > 0, cells.scanner.sum(share) - (parameter - 1), 1)
    own, span = point.curvatures()

    # A span's length is a difference of two cumulative hazards, each between two of the parameters' running sums.
    before, reached_before = previous(parameter, cells.segments, 0), previous(reached, cells.segments, 1)
    terms = []
    for sign, knot, part in (
        (1, parameter[cells.last], reached[cells.last]),
        (-1, before[cells.first], reached_before[cells.first]),
    ):
        terms.append((knot, sign * part))
        if (part < 1).any():
            terms.append((np.maximum(knot - 1, 0), sign * (1 - part)))
    owners, matrix = cells.spans.owners(), np.zeros(groups * side * side)
    for (row, left), (column, right) in product(terms, repeat=2):
        np.add.at(matrix, (owners * side + row) * side + column, span * left * right)
    backwards = matrix.reshape(groups, side, side)[:, :0:-1, :0:-1]
    information = backwards.cumsum(axis=1).cumsum(axis=2)[:, ::-1, ::-1]
    diagonal = np.arange(size)
    information[:, diagonal, diagonal] += sums(place, own * share**2, groups * side).reshape(groups, side)[:, 1:]

    scale = 1 / np.sqrt(np.maximum(information[:, diagonal, diagonal], 1e-12))
    scale = scale[:, :, None] * scale[:, None, :]
    # The ridge gives a vast variance, not an error, where two cells can trade their steps freely.
    covariance = np.linalg.inv(information * scale + 1e-11 * np.eye(size)) * scale
    at_knots = np.pad(covariance.cumsum(axis=1).cumsum(axis=2)[:, diagonal, diagonal], ((0, 0), (1, 0))).ravel()
    return reached * at_knots[place] + (1 - reached) * at_knots[place - (parameter > 0)]
