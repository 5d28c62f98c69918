"""Which groups a picture shows, and the note that says so."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifetest.arguments import suggestion
from lifetest.core.arrays import Bools, Ints
from lifetest.errors import DataError
from lifetest.plot.canvas import named
from lifetest.tables.columns import listing
from lifetest.tables.groups import Groups, Keys

CURVES = 6
"""The groups that one picture shows, unless it is told which."""

_FIRST_COLUMNS = ("start", "at_risk", "reliability", "estimate")


@dataclass(frozen=True, eq=False)
class Chosen:
    """The places of the groups to draw, and the note about those left out."""

    places: Ints
    note: str


def choose(keys: Keys, groups: Any, answered: Bools, most: int = CURVES, order: Ints | None = None) -> Chosen:
    """The groups named, or else the first few in `order`, with those that have no answer last."""
    total = len(keys)
    if groups is not None:
        places = find(keys, groups)
        return Chosen(places, f"{len(places):,} of {total:,} groups" * (len(places) < total))
    order = np.arange(total) if order is None else order
    if total <= most:
        return Chosen(order, "")
    places = order[np.argsort(~answered[order], kind="stable")[:most]]
    unanswered = total - int(answered.sum())
    return Chosen(
        places, f"The first {most} of {total:,} groups" + f" ({unanswered:,} with no answer)" * (unanswered > 0)
    )


def find(keys: Keys, groups: Any) -> Ints:
    """The places of one group or a list of them. With several keys a group is a tuple, or only its first parts."""
    if not keys.names:
        raise ValueError("groups= chooses among the groups of by=, and this result has none.")
    one = (
        isinstance(groups, str)
        or not isinstance(groups, Iterable)
        or (isinstance(groups, tuple) and len(keys.names) > 1)
    )
    found: list[int] = []
    for group in [groups] if one else groups:
        parts = group if isinstance(group, tuple) and len(keys.names) > 1 else (group,)
        matches = np.full(len(keys), len(parts) <= len(keys.names))
        for part, level, place in zip(parts, keys.levels, keys.places, strict=False):
            same = level.isna() if pd.isna(part) is True else pd.Series(level == part).fillna(False)
            matches &= np.asarray(same, bool)[place]
        if not matches.any():
            raise ValueError(
                f"groups= names {group!r}, which is not a group here.{suggestion(group, keys.levels[0][:10_000])} "
                f"The first are {listing(keys.take(np.arange(min(len(keys), 5))).index(), 4)}."
            )
        found += np.flatnonzero(matches).tolist()
    if not found:
        raise ValueError("groups= is empty. Name a group, or leave it out.")
    return np.array(list(dict.fromkeys(found)))


def label(keys: Keys, group: int, skip: Collection[object] = ()) -> str:
    """A group's keys as text."""
    parts = zip(keys.names, keys.levels, keys.places, strict=True)
    return named((name, level[place[group]]) for name, level, place in parts if name not in skip)


def keyed(table: pd.DataFrame, needed: list[str], remedy: str) -> pd.DataFrame:
    """A result with its keys as its index, even if it has been through `reset_index`, Dask or a file."""
    if absent := [name for name in needed if name not in table.columns]:
        raise DataError(f"This table has no column {listing(absent)}, so it cannot be plotted. {remedy}")
    if table.empty:
        raise DataError("This table has no rows to plot.")
    keys = list(table.columns[: table.columns.isin(_FIRST_COLUMNS).argmax()])
    return table.set_index(keys) if keys and table.index.names == [None] else table


def grouped(index: pd.Index, levels: Iterable[int]) -> Groups:
    """The rows, grouped by these levels of their index."""
    groups = Groups(Keys(), np.zeros(len(index), np.intp))
    for level in levels:
        groups = groups.split(index.names[level], pd.Series(index.get_level_values(level)))
    return groups


def numbers(values: pd.Series | pd.Index) -> Any:
    """A column as plain floats."""
    return values.to_numpy(float, na_value=np.nan)


def status_of(rows: pd.DataFrame) -> str:
    """Why none of these rows has an answer, or 'ok'."""
    return "ok" if "status" not in rows or (rows["status"] == "ok").any() else str(rows["status"].iloc[0])
