"""Typed columns as text that reads back exactly, so that one set of rules serves all tables."""

import re

import polars as pl

from betcast.core.text import quoted

_STAMP = "%Y-%m-%dT%H:%M:%S%.f"


def as_text(column: pl.Series) -> pl.Series:
    return _written(column).fill_null("")


def _written(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if isinstance(dtype, pl.Datetime):
        return _stamps(column, dtype)
    if isinstance(dtype, pl.Duration):
        return _durations(column)
    if dtype.is_float() or dtype.is_decimal():
        # A float32 is written in its own shortest digits: 0.2 is not 0.20000000298.
        numbers = column if dtype.is_float() else column.cast(pl.Float64)
        text = numbers.cast(pl.String).str.strip_suffix(".0")
        return text.str.replace(r"\.\d{3}$", "${0}e0")  # never 1.234 thousand
    if dtype.is_nested():
        raise ValueError(f"the column {quoted(column.name)} holds lists or records; flatten it")
    try:
        return column.cast(pl.String).str.strip_chars()
    except pl.exceptions.PolarsError:
        raise ValueError(
            f"the column {quoted(column.name)} is of type {dtype}; make it numbers, dates or text"
        ) from None


def _stamps(column: pl.Series, dtype: pl.Datetime) -> pl.Series:
    if dtype.time_zone is None:
        is_dates = (column == column.dt.truncate("1d")).all()
        return column.dt.to_string("%Y-%m-%d" if is_dates else _STAMP)
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", dtype.time_zone):
        utc = column.to_physical().cast(pl.Datetime(dtype.time_unit))
        local = utc.dt.offset_by(f"{offset[1].strip('+')}{offset[2]}h{offset[3]}m")
        return local.dt.to_string(_STAMP) + offset[0]
    return column.dt.to_string(f"{_STAMP}%:z")


def _durations(column: pl.Series) -> pl.Series:
    """As whole numbers of the longest unit that fits them all."""
    ticks = column.dt.total_microseconds()
    units = (86_400_000_000, 3_600_000_000, 60_000_000, 1_000_000, 1)
    return (ticks // next(unit for unit in units if (ticks % unit == 0).all())).cast(pl.String)
