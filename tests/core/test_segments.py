from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from lifetest.core.segments import Segments, sort_by_group

LISTS = st.lists(st.lists(st.integers(-9, 9), max_size=6), max_size=8)


def joined(lists):
    sizes = np.array([len(part) for part in lists], int)
    return np.array([value for part in lists for value in part], float), Segments.from_sizes(sizes)


def parted(values, segments):
    return [values[start:stop].tolist() for start, stop in pairwise(segments.offsets)]


@given(LISTS)
def test_reductions_equal_loops_even_on_empty_segments(lists):
    values, segments = joined(lists)
    assert segments.sum(np.array([values, -values])).T.tolist() == [[sum(part), -sum(part)] for part in lists]
    assert segments.max(values).tolist() == [max(part, default=-np.inf) for part in lists]
    assert segments.min(values).tolist() == [min(part, default=np.inf) for part in lists]
    assert segments.any(values > 0).tolist() == [any(value > 0 for value in part) for part in lists]
    assert segments.owners().tolist() == [group for group, part in enumerate(lists) for _ in part]


@given(LISTS.filter(len))
def test_selections_equal_loops(lists):
    values, segments = joined(lists)
    assert parted(values[values > 0], segments.where(values > 0)) == [[x for x in part if x > 0] for part in lists]
    rows, taken = segments.take(np.array([len(lists) - 1, 0, 0]))
    assert parted(values[rows], taken) == [lists[-1], lists[0], lists[0]]


@given(LISTS, st.integers(1, 8))
def test_blocks_hold_each_group_once_and_stay_small(lists, size):
    values, segments = joined(lists)
    blocks = [segments.block(groups) for groups in segments.blocks(size)]
    assert [part for rows, inner in blocks for part in parted(values[rows], inner)] == lists
    assert all(len(inner) == 1 or inner.rows <= 2 * size for _, inner in blocks)


def test_a_small_group_keeps_its_digits_beside_a_huge_one():
    values, segments = joined([[1e30], [1e-30, 1e-30]])
    assert segments.sum(values).tolist() == [1e30, 2e-30]


@pytest.mark.parametrize("groups", [1, 7, 1 << 16, (1 << 16) + 1])
def test_sorting_is_stable_on_both_sides_of_sixteen_bits(groups):
    codes = np.append(groups - 1, np.random.default_rng(0).integers(groups, size=5000))
    order, segments = sort_by_group(codes, groups)
    assert_array_equal(order, np.argsort(codes, kind="stable"))
    assert_array_equal(segments.owners(), np.sort(codes))
