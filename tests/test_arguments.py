import numpy as np
import pandas as pd
import pytest

from lifetest.arguments import asked_values, check_choice, check_size, fraction, number, positive, tails, whole


@pytest.mark.parametrize(
    ("check", "value", "error", "says"),
    [
        (number, True, TypeError, "x must be a number"),
        (number, "1", TypeError, "x must be a number"),
        (number, np.timedelta64(1, "h"), TypeError, "x must be a number"),
        (number, np.nan, ValueError, "finite"),
        (positive, 0, ValueError, "above 0"),
        (whole, 1.5, ValueError, "whole number"),
        (whole, 0, ValueError, "1 or more"),
        (fraction, 1, ValueError, "strictly between"),
        (fraction, 95, ValueError, "pass 0.95"),
        (asked_values, "5", TypeError, "list of numbers"),
        (asked_values, [1, None], TypeError, "list of numbers"),
        (asked_values, pd.to_timedelta([1], "h"), TypeError, "table's own units"),
        (asked_values, [], ValueError, "at least one"),
        (asked_values, [[1, 2]], ValueError, "flat"),
        (asked_values, [1, np.inf], ValueError, "finite"),
        (asked_values, range(10**12), ValueError, "past the limit"),
    ],
)
def test_bad_values(check, value, error, says):
    with pytest.raises(error, match=says):
        check("x", value)


@pytest.mark.parametrize(
    "values", [[3, 1, 3], range(3, 0, -2), np.array([3, 1], object), pd.Series([3, 1], dtype="Int64"), iter([3.0, 1])]
)
def test_asked_values_keep_their_order_and_come_once(values):
    assert asked_values("x", values).tolist() == [3, 1]


def test_the_ends_of_a_range():
    assert asked_values("p", [0, 1], low=0, high=1).tolist() == [0, 1]
    with pytest.raises(ValueError, match="above 0 and below 1, not 1"):
        asked_values("p", [0.5, 1], low=0, high=1, ends=False)


@pytest.mark.parametrize(("side", "expected"), [("both", (0.05, 0.05)), ("lower", (0.1, 0)), ("upper", (0, 0.1))])
def test_tails(side, expected):
    assert tails(0.9, side) == pytest.approx(expected)


@pytest.mark.parametrize("value", ["Lowr", ["lower"], None])
def test_a_bad_choice_lists_the_good_ones(value):
    with pytest.raises(ValueError, match="side must be one of 'both', 'lower'"):
        check_choice("side", value, ("both", "lower"))


def test_the_limit_on_size_is_stated_and_does_not_overflow():
    check_size(groups=50_000, times=1000)
    with pytest.raises(ValueError, match="limit of 50,000,000"):
        check_size(groups=np.int64(2**32), times=np.int64(2**32))
