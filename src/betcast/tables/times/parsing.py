"""From a column of text, or several, to times."""

import re
from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from betcast.tables.cells import Cells
from betcast.tables.times import clocks, dates, numerals
from betcast.timing.calendar import ranks
from betcast.timing.times import NAIVE, Times

_ISO = {
    r"^\d{4}-\d\d-\d\d$": "%Y-%m-%d",
    r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?$": "%Y-%m-%dT%H:%M:%S%.f",
    r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$": "%Y-%m-%d %H:%M:%S%.f",
}
_FIELDS = {
    "year": r"y|yy|yyyy|yr|.*year",
    "month": r"m|mm|mo|mon|.*month",
    "day": r"d|dd|dy|.*day",
    "hour": r"h|hh|hr|hhmm|.*hour",
    "minute": r"mi|min|.*minute",
    "second": r"s|ss|sec|.*second",
    "week": r"wk|ww|.*week",
    "quarter": r"q|qtr|.*quarter",
}


def parse(
    cells: Cells, order: str | None, others: Sequence[pl.Series] = (), as_dates: bool = False
) -> Times:
    """The times, with any value where a cell is missing.

    Args:
        order: That of day, month and year, if it is known.
        others: More text in the same form, which helps to tell days from months.
        as_dates: Whole numbers are dates if they can be.
    """
    text = cells.text
    if (found := _iso(text)) is not None:
        return found
    cells.refuse(cells.matches(r"[\d&&[^0-9]]"), "has digits other than 0 to 9; rewrite it")
    if numerals.are_numerals(text):
        read = numerals.read(cells, order, as_dates)
        if isinstance(read, Times):
            return read
        text = read
    text = clocks.spelled_out(text)
    alike = [x for more in others for x in clocks.without_clock(more.unique()).unique() if x]
    days, ends = dates.read(cells, clocks.without_clock(text), order, alike)
    return (
        clocks.on_days(cells, text, days)
        if clocks.has_clock(text)
        else Times(days, days, NAIVE, ends)
    )


def _iso(text: pl.Series) -> Times | None:
    for pattern, form in _ISO.items():
        if (
            text.drop_nulls().head(1).str.contains(pattern).any()
            and text.str.contains(pattern).all()
        ):
            stamps = text.str.to_datetime(
                _of_one_width(text, form), time_unit="us", strict=False, cache=False
            )
            if stamps.null_count() == text.null_count():
                values = stamps.fill_null(strategy="max").to_numpy()
                ends = None if "%H" in form else values + np.timedelta64(1, "D")
                return Times(values, values, NAIVE, ends)
    return None


def _of_one_width(text: pl.Series, form: str) -> str:
    """`form` with the digits of its seconds fixed if they never vary, which is read far faster."""
    widths = text.str.len_bytes()
    for width, fixed in ((19, ""), (23, ".%3f"), (26, ".%6f")):
        if (widths == width).all():
            return form.replace("%.f", fixed)
    return form


def joined(columns: Sequence[Cells]) -> Cells:
    """Several columns as one, by their names, or else from the largest unit to the smallest."""
    if len(columns) == 1:
        return columns[0]
    texts = [x.text.str.replace(r"^(\d+)[.,]0+$", "$1") for x in columns]
    named = {
        field: text
        for cells, text in zip(columns, texts, strict=True)
        for field, pattern in _FIELDS.items()
        if re.fullmatch(pattern, cells.name.lower())
    }
    if len(named) < len(columns) or "year" not in named or not _is_a_date(set(named)):
        text = _in_order(texts)
    else:
        text = _of_fields(named)
    return attrs.evolve(columns[0], name=" + ".join(x.name for x in columns), text=text)


def _is_a_date(fields: set[str]) -> bool:
    longest = ["year", "month", "day", "hour", "minute", "second"]
    return fields in ({"year", "week"}, {"year", "quarter"}, set(longest[: len(fields)]))


def _of_fields(named: dict[str, pl.Series]) -> pl.Series:
    year = named["year"]
    if year.str.contains(r"^\d\d?$").all():
        year = year.str.zfill(2).str.to_date("%y", strict=False).dt.to_string("%Y")
    for field, mark in (("week", "-W"), ("quarter", "-Q")):
        if field in named:
            return year + mark + named[field].str.replace(r"^[A-Za-z ]+", "")
    date = year + "-" + named["month"] + ("-" + named["day"] if "day" in named else "")
    return date + _clock([named[x] for x in ("hour", "minute", "second") if x in named])


def _clock(parts: Sequence[pl.Series]) -> pl.Series | str:
    if not parts:
        return ""
    first = parts[0]
    if not first.str.contains(r"^\d+$").all():
        return " " + first
    if len(parts) == 1 and first.str.contains(r"\d{3}").any():
        return " " + first.str.zfill(4).str.replace(r"^(\d\d)", "$1:")
    minutes, seconds, *_ = *(x.str.zfill(2) for x in parts[1:]), "00", "00"
    return " " + first + ":" + minutes + ":" + seconds


def _in_order(texts: list[pl.Series]) -> pl.Series:
    are_whole = [text.str.contains(r"^\d+$").all() for text in texts]
    are_years = [text.str.contains(r"^(18|19|20|21)\d\d$").all() for text in texts]
    if texts[0].str.contains(r"\d\D+\w+\D+\d|^\d{8}$").all():
        return texts[0] + _clock(texts[1:])
    if len(texts) > 2 and (are_years[0] or are_years[2]):
        return texts[0] + "/" + texts[1] + "/" + texts[2] + _clock(texts[3:])
    if not all(are_whole):
        return pl.select(pl.concat_str(texts, separator=" ")).to_series()
    # Such as a season and its round: all that is known is their order.
    places = np.zeros(len(texts[0]), dtype=np.int64)
    for text in texts:
        own = ranks(text.cast(pl.Float64).fill_null(-1).to_numpy())
        places = ranks(places * (own.max(initial=0) + 1) + own)
    is_known = pl.select(pl.concat_str(texts).is_not_null()).to_series()
    return pl.Series(places).cast(pl.String).set(~is_known, None)
