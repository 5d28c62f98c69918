"""Each fault gets the right exception, with the column, the rows and a remedy."""

import numpy as np
import pandas as pd
import pytest

import lifetest as lt
from lifetest.tables.columns import FILE_LINES

TABLE = pd.DataFrame({"part": list("aab"), "time": [10.0, 20.0, 5.0], "failed": [1, 0, 1]}, index=[7, 8, 9])
TOTALS = pd.DataFrame({"failures": [1], "exposure": [9.0]})


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"time": [1, -2, -3]}, r"'time': negative values in 2 rows \(index 8, 9\)\. .*correct"),
        ({"time": [1, np.inf, 3]}, r"'time': infinite values in 1 row \(index 8\)\. .*last seen working"),
        ({"time": [None, 2, 3]}, r"'time': empty cells in 1 row \(index 7\)\. .*missing='drop'"),
        ({"time": ["1", "1,000", " 3 "]}, r"'time': not a number \('1,000'\) in 1 row \(index 8\)"),
        ({"time": ["1", " ", "3"]}, r"'time': empty cells in 1 row"),
        ({"time": 1j}, "'time': not a number"),
        ({"time": True}, "'time' holds true and false"),
        ({"time": pd.Timestamp("2020")}, "'time' holds dates.*from_dates"),
        ({"time": pd.Timedelta(1, "h")}, "'time' holds timedeltas. Pass unit="),
        ({"failed": [1, 2, 1]}, r"'failed': neither failed nor working \(2, among the values 1, 2\) in 1 row"),
        ({"failed": [1, 0.5, -1]}, r"\(0.5, -1.0, among"),
        ({"failed": ["F", "\x1b[2J", "S"]}, r"\('\\x1b\[2J', among"),
        ({"failed": [True, None, False]}, r"'failed': empty cells in 1 row \(index 8\)"),
        ({"failed": [1, [0], 1]}, r"'failed': lists or the like in 1 row \(index 8\)"),
        ({"part": ["a", "a", ["b"]]}, r"'part': lists or the like in 1 row \(index 9\)"),
        ({"count": [1, 1.5, 1]}, r"'count': fractions in 1 row \(index 8\)"),
        ({"count": [1, -1, 1]}, "'count': negative values"),
        ({"count": [1, None, 1]}, "'count': empty cells"),
        ({"count": pd.Timedelta(1, "h")}, "'count' holds timedeltas, not counts"),
        ({"entry": [0, 21, None]}, r"'entry' and 'time': entry after exit in 1 row \(index 8\)"),
        ({"entry": [10, 20, 0]}, r"the very age of entry.* in 1 row \(index 7\)"),
        ({"entry": [None, -1, 0]}, "'entry': negative values"),
        ({"last_ok": [11, 99, None]}, r"'last_ok' and 'time': seen working after .* in 1 row \(index 7\)"),
        ({"last_ok": [1, 1, None]}, r"'last_ok': failures known only to an interval in 1 row .*last_ok=None"),
    ],
)
def test_bad_cells(changes, says):
    with pytest.raises(lt.DataError, match=says):
        lt.totals(TABLE.assign(**changes), by="part")


@pytest.mark.parametrize(
    ("table", "keywords", "says"),
    [
        (TABLE[:0], {}, "empty"),
        (TABLE.drop(columns="failed"), {}, "no column 'failed'.*failed=None"),
        (TABLE.rename(columns={"time": "tme"}), {}, "no column 'time'. Did you mean 'tme'"),
        (TABLE, {"by": "prt"}, "by='prt' is not a column. Did you mean 'part'"),
        (TABLE, {"count": "units"}, "count='units' is not a column"),
        (TABLE, {"time": None}, "time=None switches off"),
        (TABLE, {"failed": lambda d: d["prt"] == "a"}, "asked for 'prt'. Did you mean 'part'"),
        (TABLE, {"failed": lambda d: d.prt == "a"}, "asked for 'prt'. Did you mean 'part'"),
        (TABLE, {"failed": lambda d: [True]}, "one value for each of the table's 3 rows"),
        (TABLE, {"time": pd.Series([1, 2, 3])}, "does not match the table's index"),
        (TABLE, {"time": "time", "trials": "time"}, "trials= cannot be honoured"),
        (TABLE.assign(time=np.nan), {"missing": "drop"}, "nothing is left"),
        (TABLE.assign(failures=1), {"by": "failures"}, "'failures' has a name that this result needs"),
        (TABLE.assign(hours=-1), {"time": "hours"}, r"'hours' \(time\): negative"),
        (TABLE.assign(time=-1).rename_axis(FILE_LINES), {}, r"3 rows \(lines 7, 8, 9\)"),
        (TABLE.set_axis(["Time", "TIME", "failed"], axis=1), {}, "2 columns answer to 'time'"),
        (pd.DataFrame({"time": [-1] * 1200, "failed": 1}), {}, r"1,200 rows \(index 0, 1, 2, 3, 4, \.\.\.\)"),
        (TOTALS.assign(trials=3), {}, "Say which by naming a column"),
        (TOTALS.assign(n=2), {"count": "n"}, "To read the table as totals for a rate .*leave out count="),
    ],
)
def test_bad_descriptions(table, keywords, says):
    with pytest.raises(lt.DataError, match=says):
        lt.totals(table, **keywords)


def test_a_table_of_a_kind_that_the_verb_does_not_read():
    with pytest.raises(lt.DataError, match=r"reads unit records.*The table holds totals for a rate"):
        lt.kaplan_meier(TOTALS)


@pytest.mark.parametrize(
    ("keywords", "error", "says"),
    [
        ({"faild": "failed"}, TypeError, "Did you mean 'failed'"),
        ({"faild": "failed"}, lt.DataError, "Did you mean 'failed'"),
        ({"event": "failed"}, TypeError, "Did you mean 'failed'"),
        ({"level": 0.9}, TypeError, "set by support="),
        ({"edges": [1]}, TypeError, r"edges= is not a keyword of this verb\.$"),
        ({"usage": 1}, TypeError, r"usage= is not a keyword of this verb\.$"),
        ({"missing": "skip"}, ValueError, "'raise', 'drop'"),
        ({"unit": "parsec"}, ValueError, "unit must be one of"),
        ({"by": ["part", "part"]}, ValueError, "two keys named 'part'"),
        ({"by": {"part"}}, TypeError, "takes a column name"),
        ({"by": pd.NA}, TypeError, "takes a column name"),
    ],
)
def test_bad_keywords(keywords, error, says):
    with pytest.raises(error, match=says):
        lt.eli(TABLE, **keywords)


@pytest.mark.parametrize(
    ("thing", "says"), [({}, "not dict"), (TABLE["time"], "not Series"), (TOTALS.to_xarray(), r"ds\.lifetest")]
)
def test_something_that_is_not_a_table(thing, says):
    with pytest.raises(TypeError, match=says):
        lt.eli(thing)
