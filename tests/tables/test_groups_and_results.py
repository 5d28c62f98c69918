import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import lifetest as lt
from lifetest.core.status import Status
from lifetest.tables.groups import group_rows
from lifetest.tables.results import result_array, result_table, warn_of_statuses

pytestmark = pytest.mark.filterwarnings("error")

# Each is (greater, missing, lesser, greater).
DAYS = pd.Series(pd.to_datetime(["2021-03-01", None, "2020-01-01", "2021-03-01"]))
KEYS = {
    "text": ["b", None, "a", "b"],
    "object numbers": pd.Series([10, None, 9, 10], dtype=object),
    "mixed": ["a", None, 1, "a"],
    "tuples": [(1, 2), None, (0, 5), (1, 2)],
    "float": [2.5, np.nan, -1, 2.5],
    "huge integers": pd.array([2**62 + 1, None, 2**62, 2**62 + 1], "Int64"),
    "boolean": pd.array([True, None, False, True]),
    "arrow": pd.array(["b", None, "a", "b"], pd.ArrowDtype(pa.string())),
    "categorical": pd.Categorical(["b", None, "a", "b"], ["unused", "b", "a"]),
    "ordered": pd.Categorical(["high", None, "low", "high"], ["low", "unused", "high"], ordered=True),
    "bins": pd.cut([2, np.nan, 1, 2], [0, 1, 2]),
    "dates": DAYS,
    "zoned dates": DAYS.dt.tz_localize("UTC"),
    "months": DAYS.dt.to_period("M"),
}


@pytest.mark.parametrize("kind", KEYS)
def test_a_missing_key_is_the_last_group_in_every_reshaping(kind):
    table = pd.DataFrame({"key": KEYS[kind], "site": list("xxxy"), "failures": [1, 2, 4, 8], "exposure": 1})
    one = lt.totals(table, by="key")
    assert one["failures"].tolist() == one.to_xarray()["failures"].values.tolist() == [4, 9, 2]
    assert one.reset_index()["key"].isna().tolist() == [False, False, True]
    assert one.index[:2].tolist() == [table["key"][2], table["key"][0]]

    two, grid = lt.eli(table, by=["key", "site"])["estimate"], [[4, np.nan], [1, 8], [2, np.nan]]
    assert two.tolist() == [4, 1, 8, 2]
    assert_array_equal(two.to_xarray(), grid)
    assert_array_equal(two.unstack(), grid)
    assert_array_equal(two.unstack(0).T, grid)


@pytest.mark.parametrize(
    "keys",
    [
        [None] * 3,
        [None, np.nan, pd.NA],
        pd.array([None] * 3, "Int64"),
        pd.Categorical([None] * 3),
        pd.arrays.ArrowExtensionArray(pa.array([np.nan, None, np.nan])),
    ],
)
def test_all_kinds_of_missing_are_one_group(keys):
    result = lt.totals(pd.DataFrame({"key": keys, "failures": 1, "exposure": 1}), by="key")
    assert result["failures"].tolist() == [3]
    assert result.index.isna().all()


@given(
    st.lists(
        st.tuples(st.integers(-3, 3), st.sampled_from([-(2**63), 0, 2**63 - 1]), st.sampled_from("abc")), min_size=1
    )
)
def test_groups_are_those_of_pandas(rows):
    table = pd.DataFrame(rows, columns=["near", "far", "text"]).astype({"near": "int8"})
    groups, expected = group_rows(dict(table.items()), len(table)), table.groupby(list(table))
    assert groups.keys.index().tolist() == sorted(set(rows))
    assert_array_equal(groups.codes, expected.ngroup())
    assert_array_equal(groups.sum(), expected.size())
    assert_array_equal(groups.sort()[0], np.argsort(groups.codes, kind="stable"))


def test_keys_are_named_after_their_source():
    table = pd.DataFrame({"failures": [1, 2], "exposure": 1, "site": 1}, index=pd.Index(["a", "b"], name="part"))
    result = lt.totals(table, by=["part", table["site"], lambda d: np.arange(2)])
    assert result.index.names == ["part", "site", "group_3"]
    assert lt.totals(table, by=[]).index.tolist() == [0]


@pytest.mark.parametrize("twin", ["Valve", " valve", "val ve", "valve.", "\uff56alve"])
def test_keys_that_differ_only_in_spelling_get_a_warning(twin):
    table = pd.DataFrame({"part": ["valve", "Pump", None, twin], "failures": 1, "exposure": 1})
    with pytest.warns(lt.LifetestWarning, match="differ only by case") as caught:
        assert len(lt.totals(table, by="part")) == 4
    assert repr(twin) in str(caught[0].message)
    assert "Pump" not in str(caught[0].message)


def test_distinct_keys_get_none():
    assert len(group_rows({"part": pd.Series(["A 1.1", "A 11", "", "B."])}, 4)) == 4


KEYS_AB = group_rows({"part": pd.Series(["b", "a"])}, 2).keys


def test_asked_values_multiply_out_in_the_order_given():
    result = result_table(KEYS_AB, {"value": np.arange(8), "status": np.arange(8) % 3}, {"kv": [9, 3], "p": [1, 2]})
    assert result.index.tolist() == [(part, kv, p) for part in "ab" for kv in (9, 3) for p in (1, 2)]
    assert result["status"].tolist()[:3] == ["ok", "clipped", "no_failures"]
    assert result["status"].dtype == pd.Series(["ok"]).dtype
    assert result.to_xarray()["value"].sel(part="b", kv=9, p=2) == 5


def test_a_result_can_be_edited():
    result = result_table(KEYS_AB, {"value": np.broadcast_to(1.0, 2), "status": np.zeros(2, int)})
    result.loc["a"] = [5.0, "checked"]
    assert result.to_numpy().tolist() == [[5, "checked"], [1, "ok"]]


def test_an_array_has_gaps_for_absent_combinations():
    keys = group_rows({"part": pd.Series(["b", "a"]), "site": pd.Series([1, 2])}, 2).keys
    array = result_array(keys, np.array([5.0, 6.0]), {"rate": [0.1]}, "curve")
    assert array.dims == ("part", "site", "rate")
    assert_array_equal(array[..., 0], [[np.nan, 5], [6, np.nan]])


def test_one_warning_counts_the_groups_without_an_answer():
    keys = group_rows({"part": pd.Series(list("abcd"))}, 4).keys
    status = np.array([Status.OK, Status.NO_MAXIMUM, Status.CLIPPED, Status.NO_MAXIMUM])
    with pytest.warns(lt.LifetestWarning, match=r"2 of 4 groups.*'no_maximum' for 2 \('b', 'd'\): test more") as caught:
        warn_of_statuses(keys, status, {Status.NO_MAXIMUM: "test more."})
    assert len(caught) == 1


def test_counts_too_large_for_integers_do_not_wrap():
    table = pd.DataFrame({"time": [1, 2], "failed": [1, 0], "count": 1e19})
    assert lt.dirichlet(table, [1, 2])["at_risk"].tolist() == [2e19, 1e19]
    assert lt.totals(table)["failures"].tolist() == [1e19]
