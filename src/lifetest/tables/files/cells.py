"""A file's cells before they have types, and the few operations on them that Arrow does faster when it is there."""

import functools
import importlib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lifetest.core.arrays import Bools, Floats, Ints

MARKERS = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", *"-–—?.", "--"})
"""In lower case, what stands for an empty cell among numbers or dates."""

_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None})
_HEAD = 200
_ARROW_MODULES = ("pyarrow.compute", "pyarrow.csv")


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells under the header. Each column is indexed by the file's lines, and is text unless it came typed."""

    columns: dict[str, pd.Series]
    usual_decimal: str | None
    """What this kind of file means by 1.250 when nothing else tells: "." or, if it could be either, `None`."""
    stored: dict[str, Floats] = field(default_factory=dict)
    """For a workbook's columns that mix text and real numbers: those numbers, and NaN for the text."""


@functools.cache
def arrow() -> Any:
    """PyArrow with its CSV reader and kernels, or `None` where it is not installed."""
    try:
        for name in _ARROW_MODULES:
            importlib.import_module(name)
    except ImportError:
        return None
    return importlib.import_module("pyarrow")


def text_column(values: Iterable[str], index: pd.Index | None = None) -> pd.Series:
    """Text in the form that the other functions here take, with "" for an empty cell."""
    return pd.Series(values, index=index, dtype=pd.StringDtype("pyarrow" if arrow() else "python"))


def is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype)


def tidy(cell: str) -> str:
    """One cell, trimmed, with ordinary spaces, and each accent joined to its letter."""
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()


def tidied(cells: pd.Series) -> pd.Series:
    """`tidy` for a column."""
    if pa := arrow():
        chunks = pa.chunked_array(pa.array(cells.array)).chunks
        letters = [np.frombuffer(chunk.buffers()[2] or b"", np.uint8) for chunk in chunks]
        if all(block.max(initial=0) < 128 for block in letters):
            return cells.str.strip() if any(block.min(initial=33) <= 32 for block in letters) else cells
    codes, spellings = distinct(cells)
    return spread(text_column([tidy(cell) for cell in spellings.tolist()]), codes, cells.index)


def distinct(cells: pd.Series) -> tuple[Ints, pd.Series]:
    """A code for each cell, into the column's different spellings."""
    codes, spellings = cells.array.factorize()
    return codes, pd.Series(spellings)


def spread(values: pd.Series, codes: Ints, index: pd.Index) -> pd.Series:
    """The reverse of `distinct`: a value for each cell, from a value for each spelling."""
    return pd.Series(values.array.take(codes), index=index)


def matches(cells: pd.Series, pattern: str) -> Bools:
    """Which cells match in full. The pattern must mean the same to Python and to Arrow."""
    return cells.str.fullmatch(f"(?:{pattern})").to_numpy(bool)


def blanks(cells: pd.Series) -> Bools:
    return (cells == "").to_numpy(bool) if is_text(cells) else cells.isna().to_numpy()


def markers(cells: pd.Series) -> Bools:
    return cells.str.lower().isin(MARKERS).to_numpy(bool)


def first_values(cells: pd.Series) -> list[str]:
    """The first few cells that hold something."""
    head = [cell for cell in cells.iloc[:_HEAD].tolist() if cell.lower() not in MARKERS]
    if len(head) >= _HEAD // 10 or len(cells) <= _HEAD:
        return head
    return cells[~markers(cells)].iloc[:_HEAD].tolist()


def arrow_cast(cells: pd.Series, dtype: str) -> Any:
    """The column as a NumPy array if Arrow can convert every cell as it stands, and otherwise `None`."""
    if not (pa := arrow()):
        return None
    text = pa.array(cells.array)
    empty = {cell for cell in cells.iloc[:_HEAD].tolist() if cell.lower() in MARKERS}
    for nulls in [empty] if empty else [set(), {""}]:
        if nulls:
            text = pa.compute.if_else(pa.compute.is_in(text, pa.array(nulls, text.type)), None, text)
        try:
            return np.require(text.cast(dtype).to_numpy(zero_copy_only=False), requirements="W")
        except pa.ArrowInvalid:
            continue
    return None


def as_plain_text(cells: pd.Series) -> pd.Series:
    """Text in pandas' default dtype, with NaN for an empty cell."""
    empty, default = blanks(cells), pd.Series([""]).dtype
    if isinstance(default, pd.StringDtype):
        text = cells.astype(default)
    elif pa := arrow():
        text = pa.array(cells.array).to_pandas().set_axis(cells.index)
    else:
        text = cells.astype(object)
    return text.mask(empty) if empty.any() else text
