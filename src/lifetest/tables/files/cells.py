"""A file's cells before they have types, and the few operations on them that Arrow does faster when it is there."""

import functools
import importlib
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifetest.core.arrays import Bools, Floats, Ints

MARKERS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", *"-–—?.", "--"}
    | {"\\n", "0000-00-00", "0000-00-00 00:00:00"}
)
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
    """`tidy` for a column. Some systems export 007 as ="007", to stop Excel from making it a number."""
    if any(cell.startswith('="') for cell in cells.iloc[:_HEAD].tolist()):
        cells = cells.str.replace('^="(.*)"$', r"\1", regex=True)
    if arrow():
        letters = [block for _, _, block in _chunks(cells)]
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
    if is_text(cells) and arrow() and len(cells):
        return np.concatenate([offsets[1:] == offsets[:-1] for _, offsets, _ in _chunks(cells)])
    return (cells == "").to_numpy(bool) if is_text(cells) else cells.isna().to_numpy()


def markers(cells: pd.Series) -> Bools:
    return cells.str.lower().isin(MARKERS).to_numpy(bool)


def first_values(cells: pd.Series) -> list[str]:
    """The first few cells that hold something."""
    head = [cell for cell in cells.iloc[:_HEAD].tolist() if cell.lower() not in MARKERS]
    for rows in (100 * _HEAD, len(cells)):
        if len(head) < _HEAD // 10 and len(cells) > _HEAD:
            part = cells.iloc[:rows]
            head = part[~markers(part)].iloc[:_HEAD].tolist()
    return head


def arrow_cast(cells: pd.Series, dtype: str) -> Any:
    """The column as a NumPy array if Arrow can convert every cell as it stands, and otherwise `None`."""
    if not (pa := arrow()):
        return None
    words = {cell for cell in cells.iloc[:_HEAD].tolist() if cell and cell.lower() in MARKERS}
    values, done = np.empty(len(cells), "M8[us]" if dtype == "timestamp[us]" else dtype), 0
    try:
        for chunk, offsets, _ in _chunks(cells):
            given = offsets[1:] > offsets[:-1]
            if words:
                given &= ~np.asarray(pa.compute.is_in(chunk, pa.array(words, chunk.type)))
            if not given.all():
                valid = pa.array(np.concatenate([np.ones(chunk.offset, bool), given])).buffers()[1]
                chunk = pa.Array.from_buffers(chunk.type, len(chunk), [valid, *chunk.buffers()[1:]], -1, chunk.offset)
            block = chunk.cast(dtype).to_numpy(zero_copy_only=False)
            if block.dtype.kind == "f":  # Integers with empty cells among them.
                values = values.astype(float, copy=False)
            values[done : done + len(block)] = block
            done += len(block)
    except pa.ArrowInvalid:
        return None
    return values


def any_zero_padded(cells: pd.Series) -> bool:
    """Whether some cell of an Arrow column starts with a 0 that is neither alone nor before a decimal point."""
    for _, offsets, letters in _chunks(cells):
        starts = offsets[:-1][np.diff(offsets) > 1]
        if (letters[starts[letters[starts] == ord("0")] + 1] != ord(".")).any():
            return True
    return False


def rows_ending_in(cells: pd.Series, ending: str) -> Bools:
    # A search of the column's bytes is much faster than a test of each cell, and mostly finds nothing.
    if arrow() and not any(ending.encode() in letters.tobytes() for _, _, letters in _chunks(cells)):
        return np.zeros(len(cells), bool)
    return np.array(cells.str.endswith(ending), bool)


def _chunks(cells: pd.Series) -> Iterator[tuple[Any, Ints, NDArray[np.uint8]]]:
    """Each block of an Arrow column, with the offsets of its cells into its bytes."""
    text = arrow().array(cells.array)
    for chunk in getattr(text, "chunks", [text]):
        if len(chunk):
            _, offsets, letters = chunk.buffers()
            starts = np.frombuffer(offsets, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
            yield chunk, starts, np.frombuffer(letters or b"", np.uint8)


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
