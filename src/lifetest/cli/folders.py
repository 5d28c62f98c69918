"""Several files as one table: a folder, a pattern or a list, read by the rules of `lt.read`."""

import fnmatch
import glob
import io
import itertools
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from lifetest.errors import DataError, optional_module, plural, warn
from lifetest.tables.columns import FILE_LINES, folded, listing
from lifetest.tables.files import workbooks
from lifetest.tables.files.cells import as_plain_text, text_column
from lifetest.tables.files.conversion import Uses, _key
from lifetest.tables.files.decoding import as_utf8, file_bytes
from lifetest.tables.files.layout import find_layout
from lifetest.tables.files.parquet import SIGNATURE
from lifetest.tables.files.reading import read_with_lines

_TABLE_NAME = re.compile(r".*\.(parquet|parq|pq|xlsx|[ct]sv(\.gz)?)", re.IGNORECASE)
_MAYBE_TABLE = re.compile(r"(?!readme|licen[cs]e).*\.(txt|dat|tab|xls|xlsm|xlsb|ods)(\.gz)?", re.IGNORECASE)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_LINES_A_FILE = 10**12
_SURVEYED_FILES, _SURVEYED_BYTES = 16, 1 << 16


def find_files(names: Sequence[str]) -> list[Path]:
    """The files that these files, folders and patterns stand for, each once."""
    found: dict[Path, Path] = {}
    others: list[Path] = []
    for name in names:
        path = Path(name).expanduser()
        is_pattern = _is_pattern(path)
        matches = sorted(map(Path, glob.glob(str(path), recursive=True))) if is_pattern else [path]
        files = [file for match in matches if not _is_in_litter(match, path) for file in _within(match, others)]
        if not files:
            raise DataError(f"No file matches {name}." if is_pattern else f"{name} holds no Parquet, CSV or xlsx file.")
        found |= {file.resolve(): file for file in files}
    if unread := list(dict.fromkeys(str(file) for file in others if file.resolve() not in found)):
        warn(
            f"Did not read {plural(len(unread), 'file')} of another kind than Parquet, CSV, TSV or xlsx: "
            f"{listing(unread)}. Name any that hold records as FILE too."
        )
    return list(found.values())


def would_find(names: Sequence[str], file: Path) -> str | None:
    """The first of these folders and patterns that would stand for this table too, once it is written."""
    parts = (file.parent.resolve() / file.name).parts
    for name in names:
        wanted = Path(name).expanduser().resolve()
        spell = str if _is_pattern(wanted) else glob.escape
        if _leads_to(parts, [spell(part) for part in wanted.parts]):
            return name
    return None


def _leads_to(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """Whether the pattern matches this path, or a folder that it lies in."""
    if not pattern or not parts:
        return not pattern and not any(map(_is_litter, parts))
    if pattern[0] == "**" and _leads_to(parts, pattern[1:]):
        return True
    fits = fnmatch.fnmatch(parts[0], pattern[0]) and (parts[0] == pattern[0] or not _is_litter(parts[0]))
    return fits and _leads_to(parts[1:], pattern if pattern[0] == "**" else pattern[1:])


def _is_pattern(path: Path) -> bool:
    return not path.exists() and bool(re.search(r"[*?[]", str(path)))


def _within(path: Path, others: list[Path]) -> list[Path]:
    """The tables in a folder. Files that only may be tables are added to `others`."""
    if not path.is_dir():
        return [path]
    inside = [entry for entry in sorted(path.iterdir()) if not _is_litter(entry.name)]
    others += [entry for entry in inside if _MAYBE_TABLE.fullmatch(entry.name) and entry.is_file()]
    kept = [entry for entry in inside if entry.is_dir() or _TABLE_NAME.fullmatch(entry.name)]
    return [file for entry in kept for file in _within(entry, others)]


def _is_in_litter(match: Path, pattern: Path) -> bool:
    """Whether a wildcard has matched litter, or a folder of it such as Spark's _temporary."""
    return any(_is_litter(part) and part not in pattern.parts for part in match.parts)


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
    So are the `mixed` keys of Parquet files. `settled` holds further reading options for the files of one separator.
    """

    files: list[Path]
    reading: dict[str, Any]
    uses: Uses
    typed: bool
    roles: Collection[str] = ()
    """The roles that a column takes by its name alone."""
    mixed: Collection[str] = ()
    is_one_file: bool = False
    settled: dict[str, dict[str, Any]] = field(default_factory=dict)
    headers: tuple[str, ...] = ()
    base: Path = Path()

    @classmethod
    def of(cls, files: list[Path], reading: dict[str, Any], uses: Uses, **more: Any) -> "Folder":
        kinds = {is_parquet(file): file for file in reversed(files)}
        if len(kinds) > 1:
            raise DataError(
                f"Only some of the files are Parquet, such as {kinds[True]} but not {kinds[False]}, so some may be "
                "copies or results. Choose among them with a pattern, such as '*.parquet'."
            )
        typed = True in kinds
        return cls(files, reading, uses, typed, settled={} if typed else _settled(files, reading, uses), **more)

    def whole(self) -> pd.DataFrame:
        """All the files, in memory."""
        first = self.read(0)
        rest = replace(self, headers=tuple(first.columns))
        tables = [first, *map(rest.read, range(1, len(self.files)))]
        table = stacked(tables)
        keys = [name for name in table if self.uses.of(name) == "key"]
        return table.assign(**{name: key_of(table[name], self.files[0], self.is_typed(name)) for name in keys})

    def is_typed(self, key: str) -> bool:
        return self.typed and folded(key) not in self.mixed

    def path(self, place: int) -> Path:
        return self.base / self.files[place]

    def read(self, place: int) -> pd.DataFrame:
        """One file."""
        with self.naming(place):
            settled = self.settled.get(_separator(file_bytes(self.path(place))), {}) if self.settled else {}
            return self.conformed(read_with_lines(self.path(place), **self.reading, **settled, uses=self.uses), place)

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
        for name, _, value in (
            part.partition("=") for part in file.parent.parts if "=" in part and not self.is_one_file
        ):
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
        keys = [name for name in table if self.uses.of(name) == "key" and not self.is_typed(name)]
        table = table.assign(**{name: _spelt(table[name]) for name in keys})
        return table.set_axis(pd.Index(table.index + (place + 1) * _LINES_A_FILE, name=FILE_LINES))

    def matters(self, name: str) -> bool:
        """Whether a flag or a role may mean this column."""
        named = [*self.roles, *self.uses.keys, *self.uses.numbers, *self.uses.dates]
        return folded(name) in map(folded, named)


def key_of(column: pd.Series, file: Path, typed: bool) -> pd.Series:
    """A key that was text in every file like this one, as it would be read from one: numbers if all of it is."""
    in_folder_names = any(folded(part).startswith(f"{folded(column.name)}=") for part in file.parent.parts)
    if (typed and not in_folder_names) or pd.api.types.infer_dtype(column) != "string":
        return column
    return _key(text_column(column.fillna(""), column.index))


def mixed_keys(files: Sequence[Path], keys: Collection[str]) -> set[str]:
    """The keys that are text in some of these Parquet files and numbers in others, where 7 and '7' are one part."""
    if len(files) < 2 or not keys or not is_parquet(files[0]):
        return set()
    pa, parquet = optional_module("pyarrow", "files"), optional_module("pyarrow.parquet", "files")
    is_text: dict[str, set[bool]] = {folded(key): set() for key in keys}
    for file in files:
        # A file that cannot be read gets its error when its turn comes.
        with suppress(pa.ArrowException, OSError):
            for column in parquet.read_schema(file):
                kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
                if folded(column.name) in is_text and not pa.types.is_null(kind):
                    is_text[folded(column.name)].add("string" in str(kind))
    return {key for key, found in is_text.items() if len(found) > 1}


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


def _settled(files: Sequence[Path], reading: dict[str, Any], uses: Uses) -> dict[str, dict[str, Any]]:
    """Any day-month order and decimal mark that the starts of some files prove, under the separator of those files.

    Files with another separator come from another program or country, and prove nothing about each other.
    """
    # A decimal mark of None suits files that differ in it, as long as each shows its own.
    choices = {"dayfirst": (True, False), "decimal": (".", ",", None)}
    values = [[reading[name]] if name in reading else choices[name] for name in choices]
    ways = [dict(zip(choices, way, strict=True)) for way in itertools.product(*values)]
    separators = set()
    for place in np.unique(np.linspace(0, len(files) - 1, _SURVEYED_FILES).astype(int)) if len(files) > 1 else ():
        with suppress(DataError), warnings.catch_warnings(action="ignore"):
            start = _start(file_bytes(files[place]))
            separators.add(_separator(start))
            ways = [way for way in ways if _can_read(start, reading | way, uses)] or ways
    left = {name: {way[name] for way in ways} - {None} for name in choices}
    proved = {name: values.pop() for name, values in left.items() if len(values) == 1 and name not in reading}
    return {separators.pop(): proved} if proved and len(separators) == 1 else {}


def _separator(data: bytes) -> str:
    """That of a text, or an empty one for a workbook."""
    return "" if data.startswith(workbooks.SIGNATURES) else find_layout(as_utf8(data)).separator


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
