"""Open tables whose columns have types: data frames, mappings of columns, and Parquet files."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import polars as pl

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Column
from betcast.tables.formats.base import OpenTable, TextColumns, check_rows
from betcast.tables.formats.typed import column_as_text, value_as_text
from betcast.timing.index import date_levels

#: polars accepts a zone such as +05:30, which Arrow allows, only if this variable is set.
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


def open_frame(frame: Column) -> OpenTable:
    """Open a pandas, polars or pyarrow table, or a mapping. Its rows are numbered from 0.

    The levels of a pandas index become columns if they have a name or hold dates.
    """
    dates = {}
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = (frame.collect() if isinstance(frame, pl.LazyFrame) else frame).to_dict()
    if isinstance(frame, Mapping):
        named = list(frame.items())
    elif columns.library(frame) == "pandas" and hasattr(frame, "columns"):
        index = frame.index
        levels = {name: index.get_level_values(at) for at, name in enumerate(index.names) if name}
        dates = {x.name or "": x for x in date_levels(index) if (x.name or "") not in frame}
        named = [*frame.items(), *(x for x in (levels | dates).items() if x[0] not in frame)]
    elif hasattr(frame, "column_names"):
        named = [(name, pl.Series(frame[name])) for name in frame.column_names]
    else:
        raise TypeError(f"a table must be a data frame, or the path of one, got {quoted(frame)}")
    if len(lengths := {len(column) for _, column in named}) > 1:
        raise ValueError("the table's columns differ in length; fill the gaps with None")

    def read(positions: list[int]) -> TextColumns:
        return TextColumns([_as_text(*named[at]) for at in positions], np.arange(max(lengths)))

    return OpenTable([str(name) for name, _ in named], read, time_index=tuple(map(str, dates)))


def _as_text(name: object, column: Column) -> pl.Series:
    """Write a column of any library as text."""
    if isinstance(column, pl.Series):
        return column_as_text(column)
    dtype = getattr(column, "dtype", None)
    if str(dtype).startswith("period"):
        ordinals = pl.Series(str(name), np.asarray(column.astype("int64")))
        return column_as_text(ordinals.set(pl.Series(np.asarray(column.isna())), None), str(dtype))
    if isinstance(dtype, np.dtype) and dtype.kind in "biufmM" and not np.ma.isMA(column):
        values = np.asarray(column, f"{dtype.kind}8[us]" if dtype.kind in "mM" else None)
        return column_as_text(pl.Series(str(name), values))
    # An item may be of any type, and only NaN and NaT differ from themselves.
    items = (None if columns.is_missing(item) or item != item else item for item in column)
    return pl.Series(str(name), map(value_as_text, items), dtype=pl.String).str.strip_chars()


@contextmanager
def _reading_parquet() -> Iterator[None]:
    """Let polars accept any time zone, and turn its failures into a plain error."""
    was_set = _ANY_ZONE in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0][:120]
        raise ValueError(
            f"the Parquet file is damaged, or uses what polars cannot read ({reason}); "
            "write it again"
        ) from error
    finally:
        if not was_set:
            del os.environ[_ANY_ZONE]


def _pandas_dtypes(path: Path) -> dict[str, str]:
    """Find the dtype that each column had in pandas, if pandas wrote the file."""
    with suppress(KeyError, TypeError, json.JSONDecodeError), open(path, "rb") as file:
        fields = json.loads(pl.read_parquet_metadata(file)["pandas"])["columns"]
        return {field["field_name"]: str(field["numpy_type"]) for field in fields}
    return {}


def open_parquet(path: Path) -> OpenTable:
    """Open a Parquet file. Its rows are numbered from 1."""
    with _reading_parquet():
        scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        names, dtypes = scan.collect_schema().names(), _pandas_dtypes(path)
        count = scan.select(pl.len()).collect().item()
    check_rows(count)

    def read(positions: list[int]) -> TextColumns:
        with _reading_parquet():
            frame = scan.select(pl.nth(positions)).collect()
            texts = [column_as_text(column, dtypes.get(column.name, "")) for column in frame]
        return TextColumns(texts, np.arange(1, count + 1))

    # pandas stores an index that has no name under this one.
    return OpenTable([name.replace("__index_level_0__", "") for name in names], read)
