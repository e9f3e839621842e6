"""pandas' periods, which it stores as a count from 1970 and a frequency."""

import re

import numpy as np
import polars as pl

from betcast.core.text import quoted
from betcast.tables.formats import typed

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_DAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
_UNITS = {"D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms"}


def as_text(ordinals: pl.Series, frequency: str) -> pl.Series:
    """Each period as one would write it."""
    unit, _, anchor = re.sub(r"^\d+", "", frequency).partition("-")
    counts = ordinals.fill_null(0).to_numpy()

    def dates(values: object, own_unit: str) -> pl.Series:
        stamps = np.asarray(values).astype(f"datetime64[{own_unit}]").astype("datetime64[ms]")
        return typed.as_text(pl.Series(stamps))

    if unit == "M":
        text = dates(counts, "M").str.head(7)
    elif unit == "Q" and anchor in {"", "DEC"}:
        text = pl.Series(counts // 4 + 1970).cast(pl.String) + "Q"
        text += pl.Series(counts % 4 + 1).cast(pl.String)
    elif unit in {"Q", "Y", "A"}:  # by the last month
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
    return text.zip_with(ordinals.is_not_null(), pl.Series([""]))
