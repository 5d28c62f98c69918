"""A folder as a Dask table. Only a command that runs on a cluster imports this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from lifetest.cli.folders import Folder, stacked
from lifetest.dask.relay import relayed
from lifetest.dask.selectors import is_near_role
from lifetest.errors import DataError

_MOST_ROWS = 2_000_000
_FEWEST_PARTITIONS = 8
_TEXT_BYTES_A_ROW = 30


class _Piece(NamedTuple):
    """A text file, or one row group of a Parquet file. `rows` is only a guess for text."""

    place: int
    rows: int
    group: int | None = None
    start: int = 0


def lazy_table(folder: Folder) -> Any:
    """Partitions of a few million rows. They hold only the columns that may matter, though the headers list all."""
    pieces = [piece for place in range(len(folder.files)) for piece in _pieces(folder, place)]
    start = _parquet_rows(folder, _Piece(0, 0), None) if folder.typed else folder.read(0).iloc[:0]
    folder = replace(folder, headers=tuple(start.columns))
    size = min(_MOST_ROWS, sum(piece.rows for piece in pieces) / _FEWEST_PARTITIONS)
    batches: list[list[_Piece]] = [[]]
    for piece in pieces:
        if batches[-1] and sum(other.rows for other in batches[-1]) + piece.rows > size:
            batches.append([])
        batches[-1].append(piece)
    # Workers need not share this process's working folder.
    reader = _Reader(replace(folder, base=folder.base.absolute()), start)
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(partial(relayed, reader), batches, meta=start, enforce_metadata=False, label="read")


@dataclass(frozen=True, eq=False)
class _Reader:
    folder: Folder
    start: pd.DataFrame

    def __call__(self, batch: Sequence[_Piece]) -> pd.DataFrame:
        folder = self.folder
        tables = [
            _parquet_rows(folder, piece, self._wanted) if folder.typed else folder.read(piece.place) for piece in batch
        ]
        return stacked([table[[name for name in table if self._wanted(name)]] for table in tables] or [self.start])

    def _wanted(self, name: str) -> bool:
        return self.folder.matters(name) or is_near_role(name)


def _pieces(folder: Folder, place: int) -> list[_Piece]:
    if not folder.typed:
        return [_Piece(place, folder.path(place).stat().st_size // _TEXT_BYTES_A_ROW)]
    with folder.naming(place):
        stored, pieces, start = _opened(folder, place).metadata, [], 0
    for group in range(stored.num_row_groups):
        pieces.append(_Piece(place, stored.row_group(group).num_rows, group, start))
        start += pieces[-1].rows
    return pieces


def _opened(folder: Folder, place: int) -> Any:
    if folder.reading:
        raise ValueError("A Parquet file's columns have their types already. Leave out sheet=, dayfirst= and decimal=.")
    try:
        return parquet.ParquetFile(folder.path(place))
    except (pa.ArrowException, OSError) as error:
        raise _damaged() from error


def _parquet_rows(folder: Folder, piece: _Piece, wanted: Any) -> pd.DataFrame:
    """A row group's wanted columns, or without a group all the headers, typed as `lt.read` types them."""
    with folder.naming(piece.place), _opened(folder, piece.place) as file:
        try:
            stored = (
                file.schema_arrow.empty_table()
                if piece.group is None
                else file.read_row_group(piece.group, list(filter(wanted, file.schema_arrow.names)), use_threads=False)
            )
            stored.validate(full=True)
        except (pa.ArrowException, OSError) as error:
            raise _damaged() from error
        table = stored.to_pandas(date_as_object=False)
        table = table.reset_index([name for name in table.index.names if name not in (None, *table.columns)])
        decimals = [field.name for field in stored.schema if pa.types.is_decimal(field.type) and field.type.scale > 0]
        table = table.assign(**{name: stored[name].cast(pa.float64()).to_numpy() for name in decimals})
        return folder.conformed(table.set_axis(pd.RangeIndex(len(table)) + piece.start + 1), piece.place)


def _damaged() -> DataError:
    return DataError("This is not a whole Parquet file. Copy or export it again.")
