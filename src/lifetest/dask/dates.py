"""`from_dates`, a partition at a time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifetest.arguments import check_choice
from lifetest.dask.calls import Call
from lifetest.dask.graphs import each_partition
from lifetest.dask.selectors import Attached, attach
from lifetest.errors import DataError, warn
from lifetest.tables.columns import cite_rows, select
from lifetest.tables.dates import read_dates
from lifetest.tables.moments import select_dates
from lifetest.tables.values import unit_length


def from_dates(table: Any, call: Call) -> Any:
    table, given = attach(table, call.arguments)
    check_choice("missing", given["missing"], ("raise", "drop"))
    unit_length(given["unit"])
    for name in ["start", "failure", *["removal"] * (given["removal"] is not None)]:
        select(table._meta, name, given[name])
    select_dates(table._meta, "as_of", given["as_of"])
    added = {"time": np.empty(0), "failed": np.empty(0, bool)}
    if given["observed_from"] is not None:
        select_dates(table._meta, "observed_from", given["observed_from"])
        added["entry"] = np.empty(0)
    meta = table._meta.assign(**added)
    aged = each_partition(table, partial(_aged, call.with_arguments(**given), meta), meta, same_index=True)
    attached = [selector.column for selector in given.values() if isinstance(selector, Attached)]
    return aged.drop(columns=attached) if attached else aged


def _aged(call: Call, meta: pd.DataFrame, partition: pd.DataFrame) -> pd.DataFrame:
    if not len(partition):
        return meta
    try:
        return call(partition)
    except DataError:
        # No unit left is a fault in a whole table, but not in one partition of it.
        dates = read_dates(partition, **call.arguments)
        if (dates.complete & dates.ages(dates.as_of).seen).any():
            raise
    if dates.complete.any():
        rows = cite_rows(partition.index, dates.complete)
        warn(f"Left out {rows} that started after as_of, or whose record ends before observed_from.")
    return meta
