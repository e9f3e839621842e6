"""Parse a column as times, and join the columns of a date that is split over several."""

import re
from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from betcast.tables import typed
from betcast.tables.cells import Cells, combined_ranks
from betcast.tables.times import clocks, dates, numerals
from betcast.timing.times import AWARE, NAIVE, NUMBERS, ONE_DAY, Times, is_midnight, never

#: The commonest forms, which polars parses directly: a pattern for each, and its format.
_ISO = {
    r"^\d{4}-\d\d-\d\d$": "%Y-%m-%d",
    r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?$": "%Y-%m-%dT%H:%M:%S%.f",
    r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$": "%Y-%m-%d %H:%M:%S%.f",
}
_UNITS = ("year", "month", "day", "hour", "minute", "second")
#: Patterns for the names of columns that hold one field of a date.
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
    """Parse a column as times. A missing cell gets an arbitrary time, which callers must ignore.

    Args:
        order: The order of day, month and year ("dmy", "mdy" or "ymd"), if the user gave it.
        others: More columns in the same form, which help to tell days from months.
        as_dates: Whether to read whole numbers as dates wherever they can be.
    """
    if (times := typed.as_times(cells.values)) is not None:
        return times
    if (times := numerals.parse_counter(cells, as_dates)) is not None:
        return times
    text = cells.text
    if (times := _parse_iso(text)) is not None:
        return times
    cells.refuse(cells.matches(r"[\d&&[^0-9]]"), "has digits other than 0 to 9; rewrite it")
    if numerals.are_numerals(text):
        parsed = numerals.parse_numerals(cells, order, as_dates)
        if isinstance(parsed, Times):
            return parsed
        text = parsed
    text = clocks.add_colons(text)
    other_dates = [
        x
        for other in others
        if other.dtype == pl.String
        for x in clocks.without_clock(other.unique()).unique()
        if x
    ]
    starts, ends = dates.parse_dates(cells, clocks.without_clock(text), order, other_dates)
    if clocks.has_clock(text):
        return clocks.add_times_of_day(cells, text, starts)
    return Times(starts, starts, NAIVE, ends)


def with_bare_dates(cells: Cells, times: Times) -> Times:
    """Give an end to each date that stands without a time of day among time stamps.

    `times` are the parsed `cells`. The end is NaT on the rows that have a time of day.
    """
    if times.kind != NAIVE or times.ends is not None or cells.is_typed:
        return times
    is_bare = is_midnight(times.local) & cells.present
    has_clock = clocks.add_colons(cells.text).filter(is_bare).str.contains(r"\d:\d\d|^[\d.,e+]+$")
    is_bare[is_bare] = ~has_clock.to_numpy()
    if not is_bare.any():
        return times
    return attrs.evolve(times, ends=np.where(is_bare, times.local + ONE_DAY, never(times.local)))


def _parse_iso(text: pl.Series) -> Times | None:
    """Parse a column that is all in one of the `_ISO` forms, or return None."""
    first, widths = text.drop_nulls().head(1), text.str.len_bytes()
    for pattern, form in _ISO.items():
        if first.str.contains(pattern).any() and text.str.contains(pattern).all():
            # polars is far faster when it is told how many decimals the seconds have.
            for width, decimals in {19: "", 23: ".%3f", 26: ".%6f"}.items():
                if (widths == width).all():
                    form = form.replace("%.f", decimals)
            stamps = text.str.to_datetime(form, time_unit="us", strict=False, cache=False)
            if stamps.null_count() == text.null_count():
                starts = stamps.fill_null(strategy="max").to_numpy()
                ends = None if "%H" in form else starts + ONE_DAY
                return Times(starts, starts, NAIVE, ends)
    return None


def join_columns(columns: Sequence[Cells], order: str | None = None) -> Cells:
    """Join the columns of a date, such as its year, month and day, into one that `parse` reads.

    The columns are put in order by their names if those are known, and otherwise left as they are.
    A column of durations is added to the date, whose `order` is as for `parse`.
    """
    if len(columns) == 1:
        return columns[0]
    name = " + ".join(cells.name for cells in columns)
    if any(cells.durations is not None for cells in columns):
        return attrs.evolve(
            columns[0], name=name, values=_add_durations(columns, order), is_marked=True
        )
    texts = [cells.text.str.replace(r"^(\d+)[.,]0+$", "$1") for cells in columns]
    fields = {
        field: text
        for cells, text in zip(columns, texts, strict=True)
        for field, pattern in _FIELDS.items()
        if re.fullmatch(pattern, cells.name.lower())
    }
    whole_dates = ({"year", "week"}, {"year", "quarter"}, set(_UNITS[: len(fields)]))
    is_named = len(fields) >= len(columns) and set(fields) in whole_dates
    text = _join_by_name(fields) if is_named else _join_in_order(texts)
    return attrs.evolve(columns[0], name=name, values=text)


def _add_durations(columns: Sequence[Cells], order: str | None) -> pl.Series:
    """Add the columns of durations, such as a time of day, to the times in the other columns."""
    lengths = [cells.values for cells in columns if cells.durations is not None]
    total = sum(lengths[1:], lengths[0])
    if not (rest := [cells for cells in columns if cells.durations is None]):
        return total
    start = join_columns(rest, order)
    if isinstance(dtype := start.values.dtype, pl.Datetime) and "/" in (dtype.time_zone or ""):
        return start.values.dt.cast_time_unit("us") + total
    times = parse(start, order, as_dates=True)
    if times.kind == NUMBERS:
        start.refuse(start.present, "is no date, so a duration cannot be added to it")
    stamps = pl.Series(times.blanked(~start.present).local.astype("M8[us]")) + total
    if times.kind != AWARE:
        return stamps
    # No type has an offset from UTC for each row, so such times are written out.
    minutes = pl.Series((times.local - times.instants) // np.timedelta64(1, "m"))
    offsets = {
        x: f"{'-' if x < 0 else '+'}{abs(x) // 60:02}:{abs(x) % 60:02}" for x in minutes.unique()
    }
    return stamps.dt.to_string("%FT%T%.f") + minutes.replace_strict(offsets, return_dtype=pl.String)


def _join_by_name(fields: dict[str, pl.Series]) -> pl.Series:
    year = fields["year"]
    if year.str.contains(r"^\d\d?$").all():
        year = year.str.zfill(2).str.to_date("%y", strict=False).dt.to_string("%Y")
    for field, mark in (("week", "-W"), ("quarter", "-Q")):
        if field in fields:
            return year + mark + fields[field].str.replace(r"^[A-Za-z ]+", "")
    date = year + "-" + fields["month"] + ("-" + fields["day"] if "day" in fields else "")
    return date + _join_clock([fields[name] for name in _UNITS[3:] if name in fields])


def _join_clock(parts: Sequence[pl.Series]) -> pl.Series | str:
    """Write the time of day, after a space, from its hour and any minute and second."""
    if not parts:
        return ""
    hours = parts[0]
    if not hours.str.contains(r"^\d+$").all():
        return " " + hours
    if len(parts) == 1 and hours.str.contains(r"\d{3}").any():  # such as 630 for 06:30
        return " " + hours.str.zfill(4).str.replace(r"^(\d\d)", "$1:")
    minutes, seconds, *_ = *(part.str.zfill(2) for part in parts[1:]), "00", "00"
    return " " + hours + ":" + minutes + ":" + seconds


def _join_in_order(texts: list[pl.Series]) -> pl.Series:
    are_years = [text.str.contains(r"^(18|19|20|21)\d\d$").all() for text in texts]
    if texts[0].str.contains(r"\d\D+\w+\D+\d|^\d{8}$").all():  # a whole date
        return texts[0] + _join_clock(texts[1:])
    if len(texts) > 2 and (are_years[0] or are_years[2]):
        return texts[0] + "/" + texts[1] + "/" + texts[2] + _join_clock(texts[3:])
    words = pl.select(pl.concat_str(texts, separator=" ")).to_series()
    if not all(text.str.contains(r"^\d+$").all() for text in texts):
        return words
    # For numbers such as a season and its round, only their order is known.
    ranks = combined_ranks([text.cast(pl.Float64).fill_null(-1) for text in texts], len(words))
    return pl.Series(ranks).cast(pl.String).set(words.is_null(), None)
