"""Column keywords on a Dask table: Dask Series made into columns, and unused columns left unread."""

import difflib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from lifetest.tables.columns import folded
from lifetest.tables.roles import KINDS, Columns


@dataclass(frozen=True)
class Attached:
    """Selects a Dask Series that was put into the table as `column`, under the name that it had."""

    column: str
    name: Hashable

    def __call__(self, partition: pd.DataFrame) -> pd.Series:
        return partition[self.column].rename(self.name)


def attach(table: Any, selectors: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The table with every Dask Series among the selectors as a column, and selectors that suit one partition."""
    added: dict[str, Any] = {}

    def local(keyword: str, selector: Any) -> Any:
        if keyword == "by" and isinstance(selector, list | tuple):
            return type(selector)(local(keyword, key) for key in selector)
        if isinstance(selector, pd.Series | pd.Index | np.ndarray | pd.api.extensions.ExtensionArray):
            raise TypeError(
                f"{keyword}= is a {type(selector).__name__} in memory, which cannot be matched to the partitions of "
                "a Dask table. Pass a column name, a Dask Series or a function of the table."
            )
        if not isinstance(selector, dd.Series):
            return selector
        column = f"<Series {len(added) + 1}>"
        added[column] = selector.to_series() if isinstance(selector, dd.Index) else selector
        return Attached(column, selector.name)

    localised = {keyword: local(keyword, selector) for keyword, selector in selectors.items()}
    return table.assign(**added) if added else table, localised


def pruned(table: Any, selectors: Iterable[Any]) -> Any:
    """Only the columns that a role or one of these selectors could mean. A function may want any of them."""
    names = set(Columns.__annotations__)
    for selector in selectors:
        for one in selector if isinstance(selector, list | tuple) else [selector]:
            if callable(one) and not isinstance(one, Attached):
                return table
            names.add(folded(one.column if isinstance(one, Attached) else one))
    if table.columns.nlevels > 1 or not table.columns.is_unique:
        return table
    return table[[column for column in table.columns if folded(column) in names or is_near_role(column)]]


def is_near_role(header: Hashable) -> bool:
    """Whether it may be a misspelt optional column, which the readers must see in order to warn of it."""
    return bool(difflib.get_close_matches(folded(header), [role for kind in KINDS for role in kind.optional], 1, 0.8))
