"""Several files as one table: a folder, a pattern or a list, read by the rules of `lt.read`."""

import glob
import io
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from lifetest.errors import DataError
from lifetest.tables.columns import FILE_LINES, folded, listing
from lifetest.tables.files import workbooks
from lifetest.tables.files.cells import as_plain_text, text_column
from lifetest.tables.files.conversion import Uses, _key
from lifetest.tables.files.decoding import as_utf8, file_bytes
from lifetest.tables.files.parquet import SIGNATURE
from lifetest.tables.files.reading import read_with_lines
from lifetest.tables.roles import Columns

_TABLE_NAME = re.compile(r".*\.(parquet|parq|pq|xlsx|[ct]sv(\.gz)?)", re.IGNORECASE)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_LINES_A_FILE = 10**12
_SURVEYED_FILES, _SURVEYED_BYTES = 16, 1 << 16


def find_files(names: Sequence[str]) -> list[Path]:
    """The files that these files, folders and patterns stand for, each once."""
    found: dict[Path, Path] = {}
    for name in names:
        path = Path(name).expanduser()
        is_pattern = not path.exists() and re.search(r"[*?[]", name)
        matches = sorted(map(Path, glob.glob(str(path), recursive=True))) if is_pattern else [path]
        files = [file for match in matches for file in _within(match) if not (is_pattern and _is_litter(match.name))]
        if not files:
            raise DataError(f"No file matches {name}." if is_pattern else f"{name} holds no Parquet, CSV or xlsx file.")
        found |= {file.resolve(): file for file in files}
    return list(found.values())


def _within(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    inside = [entry for entry in sorted(path.iterdir()) if not _is_litter(entry.name)]
    return [file for entry in inside if entry.is_dir() or _TABLE_NAME.fullmatch(entry.name) for file in _within(entry)]


def _is_litter(name: str) -> bool:
    """What Spark, Excel and the operating system leave beside the data."""
    return name.startswith((".", "_", "~$"))


def is_parquet(file: Path) -> bool:
    with file.open("rb") as opened:
        start = opened.read(100)
    return start.startswith(SIGNATURE) and b"\0" in start


def cite_files(message: str, files: Sequence[Path]) -> str:
    """The message with the file's name beside each of a `Folder`'s line numbers."""

    def cited(found: re.Match[str]) -> str:
        lines = [divmod(int(number), _LINES_A_FILE) for number in found[1].split(", ")]
        runs = [(files[place - 1], [str(line) for _, line in run]) for place, run in itertools.groupby(lines, _first)]
        return "(" + "; ".join(f"line{'s' * (len(own) > 1)} {', '.join(own)} of {file}" for file, own in runs)

    return re.sub(r"\(lines? (\d{13,}(?:, \d{13,})*)", cited, message)


def _first(pair: tuple[int, int]) -> int:
    return pair[0]


@dataclass(frozen=True, eq=False)
class Folder:
    """`headers` are the first file's. A row's label holds both its file and its line, for `cite_files`.

    Keys from text are kept as they are spelt, since 7 in one file and 007 in another are told apart only as text.
    """

    files: list[Path]
    reading: dict[str, Any]
    uses: Uses
    typed: bool
    headers: tuple[str, ...] = ()
    base: Path = Path()

    @classmethod
    def of(cls, files: list[Path], reading: dict[str, Any], uses: Uses) -> "Folder":
        kinds = {is_parquet(file): file for file in reversed(files)}
        if len(kinds) > 1:
            raise DataError(
                f"Only some of the files are Parquet, such as {kinds[True]} but not {kinds[False]}, so some may be "
                "copies or results. Choose among them with a pattern, such as '*.parquet'."
            )
        typed = True in kinds
        return cls(files, reading if typed else _settled(files, reading, uses), uses, typed)

    def whole(self) -> pd.DataFrame:
        """All the files, in memory."""
        first = self.read(0)
        rest = replace(self, headers=tuple(first.columns))
        tables = [first, *map(rest.read, range(1, len(self.files)))]
        table = stacked(tables)
        keys = [name for name in table if self.uses.of(name) == "key"]
        return table.assign(**{name: key_of(table[name], self.files[0], self.typed) for name in keys})

    def path(self, place: int) -> Path:
        return self.base / self.files[place]

    def read(self, place: int) -> pd.DataFrame:
        """One file."""
        with self.naming(place):
            return self.conformed(read_with_lines(self.path(place), **self.reading, uses=self.uses), place)

    @contextmanager
    def naming(self, place: int) -> Iterator[None]:
        """Errors say which file they are about."""
        try:
            yield
        except ValueError as error:
            raise DataError(f"{self.files[place]}: {error}") from None

    def conformed(self, table: pd.DataFrame, place: int) -> pd.DataFrame:
        """A file's rows under the first file's headers, with the columns that its folders' names give."""
        file, own = self.files[place], {folded(name): name for name in table.columns}
        for name, _, value in (part.partition("=") for part in file.parent.parts if "=" in part):
            if folded(name) not in own:
                cells = text_column(["" if value == _NO_VALUE else unquote(value)])
                table[name], own[folded(name)] = as_plain_text(cells).array.repeat(len(table)), name
        first = {folded(name): name for name in self.headers} or own
        if odd := [
            name for key, name in (first | own).items() if self.matters(name) and (key in own) != (key in first)
        ]:
            raise DataError(
                f"Only one of this file and {self.files[0]} has {listing(odd)}. Give them the same columns."
            )
        table = table.rename(columns={name: first[key] for key, name in own.items() if key in first})
        if not self.typed:
            table = table.assign(**{name: _spelt(table[name]) for name in table if self.uses.of(name) == "key"})
        return table.set_axis(pd.Index(table.index + (place + 1) * _LINES_A_FILE, name=FILE_LINES))

    def matters(self, name: str) -> bool:
        """Whether a flag or a role may mean this column."""
        named = [*Columns.__annotations__, *self.uses.keys, *self.uses.numbers, *self.uses.dates]
        return folded(name) in map(folded, named)


def key_of(column: pd.Series, file: Path, typed: bool) -> pd.Series:
    """A key that was text in every file like this one, as it would be read from one: numbers if all of it is."""
    in_folder_names = any(folded(part).startswith(f"{folded(column.name)}=") for part in file.parent.parts)
    if (typed and not in_folder_names) or pd.api.types.infer_dtype(column) != "string":
        return column
    return _key(text_column(column.fillna(""), column.index))


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table. A file with no rows says nothing of the types. Unused columns stay, for the warnings about them."""
    tables = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(tables) if len(tables) > 1 else tables[0]


def _spelt(column: pd.Series) -> pd.Series:
    if column.dtype.kind not in "iufb" and not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    codes, values = pd.factorize(column)
    words = [str(value).removesuffix(".0" if column.dtype.kind == "f" else "") for value in values]
    return pd.Series(as_plain_text(text_column([*words, ""])).array.take(codes), column.index)


def _settled(files: Sequence[Path], reading: dict[str, Any], uses: Uses) -> dict[str, Any]:
    """The options, with any day-month order and decimal mark that the starts of some files prove for all of them."""
    # A decimal mark of None suits files that differ in it, as long as each shows its own.
    choices = {"dayfirst": (True, False), "decimal": (".", ",", None)}
    values = [[reading[name]] if name in reading else choices[name] for name in choices]
    ways = [dict(zip(choices, way, strict=True)) for way in itertools.product(*values)]
    for place in np.unique(np.linspace(0, len(files) - 1, _SURVEYED_FILES).astype(int)) if len(files) > 1 else ():
        with suppress(DataError), warnings.catch_warnings(action="ignore"):
            start = _start(file_bytes(files[place]))
            ways = [way for way in ways if _can_read(start, reading | way, uses)] or ways
    left = {name: {way[name] for way in ways} - {None} for name in choices}
    return reading | {name: values.pop() for name, values in left.items() if len(values) == 1}


def _start(data: bytes) -> bytes:
    """The first whole lines of a text. A workbook cannot be cut, so a large one is passed over."""
    if len(data) <= _SURVEYED_BYTES:
        return data
    return b"" if data.startswith(workbooks.SIGNATURES) else as_utf8(data)[:_SURVEYED_BYTES].rpartition(b"\n")[0]


def _can_read(data: bytes, reading: dict[str, Any], uses: Uses) -> bool:
    try:
        read_with_lines(io.BytesIO(data), **reading, uses=uses)
    except DataError:
        return False
    return True
