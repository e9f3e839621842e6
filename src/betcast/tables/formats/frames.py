"""Data frames of pandas, polars and pyarrow, and mappings of columns."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Column
from betcast.tables.formats import periods, records, typed
from betcast.tables.formats.grid import Body, Grid
from betcast.timing.index import date_levels


def grid(frame: Column) -> Grid:
    """Rows are numbered by their position, from 0."""
    named: list[tuple[object, Column]]
    dated: tuple[str, ...] = ()
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        named = list(frame.to_dict().items())
    elif columns.library(frame) == "pandas" and hasattr(frame, "columns"):
        index = frame.index
        levels = {x or "": index.get_level_values(at) for at, x in enumerate(index.names)}
        dates = {level.name or "": level for level in date_levels(index)}
        levels = {x: level for x, level in levels.items() if x and x not in frame.columns}
        dates = {x: level for x, level in dates.items() if x not in frame.columns}
        named, dated = [*frame.items(), *(levels | dates).items()], tuple(map(str, dates))
    elif hasattr(frame, "column_names"):
        named = [(name, pl.Series(frame[name])) for name in frame.column_names]
    elif isinstance(frame, Mapping):
        named = list(frame.items())
    else:
        raise TypeError(f"a table must be a data frame, or the path of one, got {quoted(frame)}")
    if len(lengths := {len(column) for _, column in named}) > 1:
        raise ValueError("the table's columns differ in length; fill the gaps with None")

    def read(places: list[int]) -> Body:
        texts = [_text(str(named[place][0]), named[place][1]) for place in places]
        return Body(texts, np.arange(max(lengths)))

    return Grid([str(name) for name, _ in named], read, time_index=dated)


def _text(name: str, column: Column) -> pl.Series:
    if isinstance(column, pl.Series):
        return typed.as_text(column)
    dtype = getattr(column, "dtype", None)
    if str(dtype).startswith("period"):
        ordinals = pl.Series(name, np.asarray(column.astype("int64")))
        ordinals = ordinals.set(pl.Series(np.asarray(column.isna())), None)
        return periods.as_text(ordinals, str(dtype)[len("period[") : -1])
    if isinstance(dtype, np.dtype) and dtype.kind in "biufmM" and not np.ma.isMA(column):
        values = np.asarray(column)
        if dtype.kind in "mM":
            values = values.astype(f"{dtype.kind}8[us]")
        return typed.as_text(pl.Series(name, values))
    items = (None if columns.is_missing(x) or x != x else x for x in column)
    return pl.Series(name, map(records.as_text, items), dtype=pl.String).str.strip_chars()
