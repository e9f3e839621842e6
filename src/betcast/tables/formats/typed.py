"""Write typed values as text that reads back exactly, so that one set of rules serves all tables.

A number with three decimals gets an exponent, as in 1.234e0, so that its point cannot be taken for
a thousands mark. A missing value becomes "".
"""

import datetime as dt
import re

import polars as pl

from betcast.core.text import quoted
from betcast.core.types import Array

_STAMP = "%Y-%m-%dT%H:%M:%S%.f"
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_DAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
#: NumPy's unit for each of pandas' frequencies that is a day or shorter.
_UNITS = {"D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms"}


def value_as_text(value: object) -> str:
    """Write one Python value."""
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}e0" if re.search(r"\.\d{3}$", text) else text
    return "" if value is None else str(value)


def column_as_text(column: pl.Series, pandas_dtype: str = "") -> pl.Series:
    """Write a column. If `pandas_dtype` is one of periods, the column holds their ordinals."""
    dtype, name = column.dtype, quoted(column.name)
    if period := re.fullmatch(r"period\[(.+)]", pandas_dtype):
        text = _periods(column.to_physical(), period[1])
    elif isinstance(dtype, pl.Datetime):
        text = _stamps(column, dtype)
    elif isinstance(dtype, pl.Duration):  # as whole numbers of the longest unit that fits them all
        ticks = column.dt.total_microseconds()
        units = (86_400_000_000, 3_600_000_000, 60_000_000, 1_000_000, 1)
        text = (ticks // next(unit for unit in units if (ticks % unit == 0).all())).cast(pl.String)
    elif dtype.is_float() or dtype.is_decimal():
        # A float32 is written in its own shortest digits: 0.2 is not 0.20000000298.
        numbers = column if dtype.is_float() else column.cast(pl.Float64)
        text = numbers.cast(pl.String).str.strip_suffix(".0").str.replace(r"\.\d{3}$", "${0}e0")
    elif dtype.is_nested():
        raise ValueError(f"the column {name} holds lists or records; flatten it")
    else:
        try:
            text = column.cast(pl.String).str.strip_chars()
        except pl.exceptions.PolarsError:
            raise ValueError(
                f"the column {name} is of type {dtype}; make it numbers, dates or text"
            ) from None
    return text.fill_null("")


def _stamps(column: pl.Series, dtype: pl.Datetime) -> pl.Series:
    """Write time stamps in ISO form. If they have no zone and are all midnight, write dates."""
    if dtype.time_zone is None:
        are_dates = (column == column.dt.truncate("1d")).all()
        return column.dt.to_string("%Y-%m-%d" if are_dates else _STAMP)
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", dtype.time_zone):
        utc = column.to_physical().cast(pl.Datetime(dtype.time_unit))
        local = utc.dt.offset_by(f"{offset[1].strip('+')}{offset[2]}h{offset[3]}m")
        return local.dt.to_string(_STAMP) + offset[0]
    return column.dt.to_string(f"{_STAMP}%:z")


def _periods(ordinals: pl.Series, frequency: str) -> pl.Series:
    """Write pandas' periods, which it stores as counts from 1970, as a person would write them."""
    unit, _, anchor = re.sub(r"^\d+", "", frequency).partition("-")
    counts = ordinals.fill_null(0).to_numpy()

    def dates(values: Array, numpy_unit: str) -> pl.Series:
        return column_as_text(pl.Series(values.astype(f"M8[{numpy_unit}]").astype("M8[ms]")))

    if unit == "M":
        text = dates(counts, "M").str.head(7)
    elif unit == "Q" and anchor in {"", "DEC"}:
        text = pl.Series(counts // 4 + 1970).cast(pl.String) + "Q"
        text += pl.Series(counts % 4 + 1).cast(pl.String)
    elif unit in {"Q", "Y", "A"}:  # written as their last month
        last = (counts + 1) * (3 if unit == "Q" else 12) + _MONTHS.index(anchor or "DEC") - 12
        text = dates(last, "M").str.head(7)
    elif unit == "W":
        first = 7 * counts - 10 + _DAYS.index(anchor or "SUN")
        text = dates(first, "D") + "/" + dates(first + 6, "D")
    elif unit in _UNITS:
        text = dates(counts, _UNITS[unit])
    else:
        raise ValueError(
            f"the column {quoted(ordinals.name)} holds periods of frequency {quoted(frequency)}; "
            "turn them into dates with to_timestamp()"
        )
    return text.set(ordinals.is_null(), None)
