"""Turn the `by` keys into one code a row and a sorted index of groups."""

import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifetest.core.arrays import Floats, Ints
from lifetest.core.segments import Segments, sort_by_group
from lifetest.errors import warn
from lifetest.tables.columns import distinct_cells, listing, select
from lifetest.tables.roles import Selector


@dataclass(frozen=True, eq=False)
class Keys:
    """The labels of the groups: for each key its name, its sorted values, and each group's place among them."""

    names: tuple[Hashable, ...] = ()
    levels: tuple[pd.Index, ...] = ()
    places: tuple[Ints, ...] = ()

    def __len__(self) -> int:
        return len(self.places[0]) if self.places else 1

    def take(self, groups: Ints) -> "Keys":
        """The labels of these groups, which may repeat. Without keys there is nothing to take."""
        return Keys(self.names, self.levels, tuple(place[groups] for place in self.places))

    def index(self) -> pd.Index:
        """One label a group."""
        if not self.names:
            return pd.RangeIndex(1)
        if len(self.names) == 1:
            return self.levels[0].take(self.places[0]).rename(self.names[0])
        # A missing key stays in its level: as code -1, `to_xarray` would write it over the last group.
        return pd.MultiIndex(self.levels, self.places, names=self.names, verify_integrity=False)


@dataclass(frozen=True, eq=False)
class Groups:
    """The group of each row, numbered in the order of the sorted keys."""

    keys: Keys
    codes: Ints

    def __len__(self) -> int:
        return len(self.keys)

    def sum(self, values: Floats | None = None) -> Floats:
        """Each group's total, or its number of rows, without sorting."""
        return np.bincount(self.codes, values, len(self)).astype(float, copy=False)

    def sort(self) -> tuple[Ints, Segments]:
        """The order that brings each group's rows together, and the segments in that order."""
        return sort_by_group(self.codes, len(self))

    def split(self, name: Hashable, values: pd.Series) -> "Groups":
        """Finer groups: each of these, by one more key."""
        codes, level = factorize(values)
        names, levels = (*self.keys.names, name), (*self.keys.levels, level)
        if not self.keys.names:
            return Groups(Keys(names, levels, (np.arange(len(level)),)), codes)
        codes, pairs = _factorize_integers(self.codes * len(level) + codes)
        outer, inner = np.divmod(pairs, len(level))
        return Groups(Keys(names, levels, (*self.keys.take(outer).places, inner)), codes)


def key_columns(table: pd.DataFrame, by: object) -> dict[Hashable, pd.Series]:
    """The `by` keys, under the names that they will have in the result."""
    several = isinstance(by, list | tuple) and not (isinstance(by, tuple) and isinstance(table.columns, pd.MultiIndex))
    selectors: list[Selector] = [] if by is None else list(by) if several else [by]  # type: ignore[call-overload]
    keys: dict[Hashable, pd.Series] = {}
    for selector in selectors:
        column = select(table, "by", selector)
        name = selector if isinstance(selector, str) else column.name
        if name is None:
            name = f"group_{len(keys) + 1}" if len(selectors) > 1 else "group"
        if name in keys:
            raise ValueError(f"by= has two keys named {name!r}. Drop one, or rename it.")
        keys[name] = column
    return keys


def group_rows(keys: dict[Hashable, pd.Series], rows: int) -> Groups:
    """Group the rows by these keys. With none, they are all one group."""
    groups = Groups(Keys(), np.broadcast_to(np.intp(0), rows))
    for name, column in keys.items():
        groups = groups.split(name, column)
        _warn_of_near_twins(name, groups.keys.levels[-1])
    return groups


def factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    """A code for each row into the sorted distinct values, in a plain dtype. A missing value comes last."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        codes, integers = _factorize_integers(column.to_numpy())
        return codes, pd.Index(integers)
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, used = _factorize_integers(column.cat.codes.to_numpy())
        if used[0] < 0:
            codes, used = codes - 1, used[1:]
        seen = _plain(column.cat.categories[used])
        order = np.arange(len(seen)) if column.cat.ordered else _ascending(seen)
    else:
        codes, found = distinct_cells(column)
        seen = _plain(found)
        if seen.dtype.kind == "f" and seen.hasnans:  # a nullable dtype tells NaN from NA
            return factorize(pd.Series(np.append(seen, np.nan)[codes]))
        order = _ascending(seen)
    level = seen.take(order)
    ranks = np.full(len(level) + 1, len(level))
    ranks[order] = np.arange(len(level))
    if codes.min() < 0:
        level = _with_missing(level)
    return ranks[codes], level


def _with_missing(level: pd.Index) -> pd.Index:
    if level.dtype in (object, bool):  # `insert` would infer another dtype on pandas 2, and warn of it
        return pd.Index(np.append(level.to_numpy(object), np.nan), dtype=object)
    return level.astype({"i": "Int64", "u": "UInt64"}.get(level.dtype.kind, level.dtype)).insert(len(level), np.nan)


def _factorize_integers(values: Ints) -> tuple[Ints, Ints]:
    least, most = int(values.min()), int(values.max())
    if most - least > 2 * len(values) + 1024:
        return pd.factorize(values, sort=True)
    # Keys that lie close together index a table directly, which beats hashing.
    shifted = values.astype(np.intp, copy=False) - least if least else values.astype(np.intp, copy=False)
    present = np.zeros(most - least + 1, bool)
    present[shifted] = True
    return shifted if present.all() else (np.cumsum(present) - 1)[shifted], np.flatnonzero(present) + least


def _plain(values: pd.Index) -> pd.Index:
    if isinstance(values.dtype, np.dtype) or values.dtype == pd.Index([""]).dtype:
        return values
    return pd.Index(values.tolist(), tupleize_cols=False)


def _ascending(values: pd.Index) -> Ints:
    try:
        return values.argsort()
    except TypeError:
        mixed = [(0, value, "") if isinstance(value, int | float) else (1, 0, str(value)) for value in values]
        return np.array(sorted(range(len(mixed)), key=mixed.__getitem__))


def _warn_of_near_twins(name: Hashable, level: pd.Index) -> None:
    if level.hasnans:
        level = level[:-1]
    if level.inferred_type != "string":
        return
    # Folding all the keys as one text is several times as fast as folding each.
    text = "\0".join(level.to_numpy(object)) + "\0"
    plain = "".join(unicodedata.normalize("NFKC", text).lower().split()).replace(".\0", "\0")
    if plain == text or len(keys := plain.split("\0")[:-1]) != len(level):
        return
    if len(set(keys)) < len(keys):
        folded = pd.Index(keys)
        twins = level[folded == folded[folded.duplicated()][0]]
        warn(
            f"Some keys in {name!r} differ only by case, spaces or a full stop, such as {listing(twins)}, and count as "
            "separate groups. If they are one part, spell them alike."
        )
