"""Open tables whose columns have types: data frames, mappings of columns, and Parquet files."""

import ast
import base64
import binascii
import datetime as dt
import json
import mmap
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sized
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Column
from betcast.tables import typed
from betcast.tables.formats.base import OpenTable, Reader, TextColumns, check_rows
from betcast.tables.formats.rows import value_as_text
from betcast.timing.index import date_levels

#: polars accepts a zone such as +05:30, which Arrow allows, only if this variable is set.
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
_EXTENSION = b"ARROW:extension:name"
#: The type of a column whose items are all of these Python types.
_ITEM_TYPES = (
    ({bool}, pl.Boolean),
    ({int}, pl.Int64),
    ({int, float, np.float64}, pl.Float64),
    ({dt.date}, pl.Date),
)


def open_frame(frame: Column) -> OpenTable:
    """Open a pandas, polars or pyarrow table, or a mapping. Its rows are numbered from 0.

    The levels of a pandas index become columns if they have a name or hold dates. A pandas Series
    is a table of one column, which is called "y" if it has no name.
    """
    dates = {}
    if columns.library(frame) == "pandas" and hasattr(frame, "to_frame") and frame.ndim == 1:
        frame = frame.to_frame("y" if frame.name is None else frame.name)
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = (frame.collect() if isinstance(frame, pl.LazyFrame) else frame).to_dict()
    if isinstance(frame, Mapping):
        for name, x in frame.items():
            if isinstance(x, str | Mapping) or not isinstance(x, Sized):
                raise TypeError(
                    "a dict must hold a list or an array for each column, or a path or a frame for "
                    f"each model; got {quoted(x, 60)} for {quoted(name)}"
                )
        named = [(name, x if hasattr(x, "dtype") else list(x)) for name, x in frame.items()]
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

    length = max(lengths, default=0)

    @cache
    def converted(at: int) -> pl.Series:
        return _converted(*named[at])

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        count = length if limit is None else min(length, limit)
        if limit is None:
            return TextColumns(list(map(converted, positions)), np.arange(count))
        tops = [_converted(named[at][0], _top(named[at][1], count)) for at in positions]
        return TextColumns(tops, np.arange(count))

    return OpenTable(
        [_heading(name) for name, _ in named],
        read,
        time_index=tuple(map(str, dates)),
        unreadable=_unreadable(len(named), read),
    )


def _heading(name: object) -> str:
    """Name a column. The levels of a pandas MultiIndex are joined, as in y_0.9_lower."""
    levels = name if isinstance(name, tuple) else (name,)
    return "_".join(filter(None, map(str, levels)))


def _top(column: Column, count: int) -> Column:
    return column.head(count) if hasattr(column, "head") else column[:count]


def _unreadable(width: int, read: Reader) -> frozenset[int]:
    """Find the columns whose type is refused. That is an error only if they are asked for."""

    def fails(positions: list[int]) -> bool:
        try:
            read(positions, 1)
        except ValueError:
            return True
        return False

    everything = list(range(width))
    return frozenset(at for at in everything if fails([at])) if fails(everything) else frozenset()


def _converted(name: object, column: Column) -> pl.Series:
    """Convert a column of any library to the values of `Cells`."""
    if isinstance(column, pl.Series):
        return typed.normalised(column)
    name, dtype = str(name), getattr(column, "dtype", None)
    if str(dtype).startswith("period"):
        ordinals = pl.Series(name, np.asarray(column.astype("int64")))
        ordinals = ordinals.set(pl.Series(np.asarray(column.isna())), None)
        return typed.periods(ordinals, str(dtype)[len("period[") : -1])
    if isinstance(dtype, np.dtype) and dtype.kind in "biufmM" and not np.ma.isMA(column):
        values = np.asarray(column, f"{dtype.kind}8[us]" if dtype.kind in "mM" else None)
        return typed.normalised(pl.Series(name, values))
    if _has_known_rules(zone := getattr(dtype, "tz", None)):
        stamps: Column = getattr(column, "array", column)
        utc = np.asarray(stamps.tz_convert(None), "M8[us]")
        with suppress(pl.exceptions.PolarsError):
            return pl.Series(name, utc).dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))
    if columns.library(column) != "pandas":
        return _from_items(name, list(column))
    if (plain := getattr(dtype, "numpy_dtype", None)) is not None and plain.kind == "f":
        return _converted(name, column.to_numpy(plain, na_value=np.nan))
    return _from_items(name, column.tolist())


def _has_known_rules(zone: object) -> bool:
    """Whether a zone is UTC or a place. A fixed offset may have any name, such as CET."""
    return zone == dt.UTC or bool(getattr(zone, "key", None) or getattr(zone, "zone", None))


def _from_items(name: str, items: list[Column]) -> pl.Series:
    """Convert Python's values. They become text unless they are all of one sort."""
    if set(map(type, items)) != {str}:
        items = [None if _is_gap(item) else item for item in items]
    types = set(map(type, items)) - {type(None)}
    if types <= {str}:
        return typed.normalised(pl.Series(name, items, dtype=pl.String))
    if all(issubclass(x, dt.timedelta | np.timedelta64) for x in types):
        return pl.Series(name, np.array(items, "m8[us]"))
    for sorts, dtype in _ITEM_TYPES:
        if types <= sorts:
            with suppress(OverflowError, TypeError):
                return pl.Series(name, items, dtype=dtype)
            break  # whole numbers that are too large would lose digits as floats
    return pl.Series(name, map(value_as_text, items), dtype=pl.String).str.strip_chars()


def _is_gap(item: Column) -> bool:
    """Whether an item is None, NA, NaN or NaT. Only the last two differ from themselves."""
    return columns.is_missing(item) or (not hasattr(item, "__len__") and bool(item != item))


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


def _without_extension_types(path: Path, copy: Path) -> Path:
    """Hide Arrow's extension types, such as pandas' periods, from a polars that fails on them.

    In a `copy` of the file, the key that marks such a type is replaced by another of the same
    length. The column then has the type in which it is stored, and nothing else in the file moves.
    """
    if hasattr(pl, "Extension"):
        return path
    with open(path, "rb") as file:
        encoded = pl.read_parquet_metadata(file).get("ARROW:schema", "").encode()
    schema = b""
    with suppress(binascii.Error):
        schema = base64.b64decode(encoded)
    if _EXTENSION not in schema:
        return path
    with (
        open(shutil.copyfile(path, copy), "r+b") as target,
        mmap.mmap(target.fileno(), 0) as content,
    ):
        content.seek(content.rfind(encoded))
        content.write(base64.b64encode(schema.replace(_EXTENSION, _EXTENSION.lower())))
    return copy


def _stored_heading(name: str) -> str:
    """Undo how pandas stores an index that has no name, and the levels of a MultiIndex."""
    if name.startswith("('") and len(name) < 1000:
        with suppress(ValueError, SyntaxError, TypeError):
            return _heading(ast.literal_eval(name))
    return name.replace("__index_level_0__", "")


def open_parquet(path: Path, scratch: Path) -> OpenTable:
    """Open a Parquet file, which may be copied to `scratch`. Its rows are numbered from 1."""
    with _reading_parquet():
        path = _without_extension_types(path, scratch)
        scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        names, dtypes = scan.collect_schema().names(), _pandas_dtypes(path)
        count = scan.select(pl.len()).collect().item()
    check_rows(count)

    def converted(column: pl.Series) -> pl.Series:
        if period := re.fullmatch(r"period\[(.+)]", dtypes.get(column.name, "")):
            return typed.periods(column.to_physical(), period[1])
        return typed.normalised(column)

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        with _reading_parquet():
            frame = (
                (scan if limit is None else scan.head(limit)).select(pl.nth(positions)).collect()
            )
            return TextColumns(list(map(converted, frame)), np.arange(1, len(frame) + 1))

    names = list(map(_stored_heading, names))
    return OpenTable(names, read, unreadable=_unreadable(len(names), read))
