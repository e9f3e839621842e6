"""Times as people write them. The form of a date is decided over the whole column."""

import datetime as dt
import re

import attrs
import numpy as np
import polars as pl

from betcast.core.types import Array, Floats
from betcast.tables.cells import Cells

_CLOCK = (
    r"(?i)(?:T|,?\s+)(?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?<half>[ap]m)?\s*(?<zone>Z|UTC|GMT|(?<sign>[+-])(?<hours>\d\d):?(?<minutes>\d\d)?)?$"
)
_MONTH = r"^(18|19|20|21)\d\d(0[1-9]|1[0-2])"
_DAY = _MONTH + r"(0[1-9]|[12]\d|3[01])"
#: Formats for strptime, once separators are "-", with the --date-order that each stands for.
_FORMATS = {
    "%Y-%m-%d": None,
    "%d-%m-%Y": "dmy",
    "%m-%d-%Y": "mdy",
    "%d-%m-%y": "dmy",
    "%m-%d-%y": "mdy",
    "%y-%m-%d": "ymd",
    "%d-%b-%Y": None,
    "%b-%d-%Y": None,
    "%d-%b-%y": None,
    "%Y-%m": None,
    "%m-%Y": None,
    "%b-%Y": None,
    "%Y-%b": None,
}
_FORMS = "such as 2016-07-31, 2016-07-31T12:00, 31/07/2016, 2016-07, 1968Q4 or a whole number"


@attrs.frozen(eq=False)
class Times:
    """Whole numbers or datetime64, with an arbitrary value where a cell is missing."""

    instants: Array  #: in UTC, if the cells have a zone
    local: Array  #: as written, without the zone
    kind: str


def parse(cells: Cells, order: str | None, companion: Cells | None = None) -> Times:
    """The times in `cells`. A `companion` column helps to tell days from months."""
    cells.refuse(cells.matches(r"[\d&&[^0-9]]"), "has digits other than 0 to 9; rewrite it")
    text = cells.text.str.replace(r"^([+-]?\d+)[.,]0+$", "$1")
    present = text.drop_nulls()
    if present.head(1).str.contains(r"^[+-]?\d+$").all():
        cells.refuse(
            cells.present & ~cells.matches(r"^[+-]?\d{1,18}([.,]0+)?$"),
            "is not a whole number, as the first time is; mend it",
        )
        compact = (_DAY + r"([01]\d|2[0-3])$", _DAY + "$", _MONTH + "$")
        if not len(present) or all(
            present.str.contains(x).sum() <= 0.9 * len(present) for x in compact
        ):
            numbers = text.cast(pl.Int64).fill_null(0).to_numpy()
            return Times(numbers, numbers, "whole numbers")
        text = text.str.replace(r"^(\d{8})(\d\d)$", "$1 $2:00")
    days = _days(cells, _date_part(text), order, companion)
    if not text.str.contains(":", literal=True).any():
        return Times(days, days, "times without a zone")
    clock = text.str.extract_groups(_CLOCK).struct.unnest()

    def field(name: str) -> Floats:
        return clock[name].str.replace(",", ".").cast(pl.Float64).fill_null(0).to_numpy()

    hour, minute, second = field("hour"), field("minute"), field("second")
    half = clock["half"].str.to_lowercase()
    twelve = half.is_not_null().to_numpy()
    bad = (hour + minute / 60 > 24) | (minute > 59) | (second >= 61) | (twelve & (hour > 12))
    cells.refuse(bad, "is not a time of day; mend it")
    hour = np.where(twelve, hour % 12 + 12 * half.eq_missing("pm").to_numpy(), hour)
    local = days + np.round((hour * 3600 + minute * 60 + second) * 1e6).astype("timedelta64[us]")
    zoned = clock["zone"].is_not_null().to_numpy()
    if not zoned.any():
        return Times(local, local, "times without a zone")
    cells.refuse(cells.present & ~zoned, "has no time zone, though other rows do; give it one")
    sign = 1 - 2 * clock["sign"].eq_missing("-").to_numpy()
    offset = (sign * (field("hours") * 60 + field("minutes"))).astype("timedelta64[m]")
    return Times(local - offset, local, "times with a zone")


def _date_part(text: pl.Series) -> pl.Series:
    return text.str.replace(_CLOCK, "") if text.str.contains(":", literal=True).any() else text


def _normalised(date: str) -> str:
    date = re.sub(r"[-/.,\s]+", "-", date.lower()).strip("-")
    if found := re.fullmatch(r"(\d{4})[-:]?q([1-4])|q([1-4])-?(\d{4})", date):
        return f"{found[1] or found[4]}-{3 * int(found[2] or found[3]) - 2}"
    if found := re.fullmatch(r"(\d{4})m?(\d\d)(\d\d)?", date):
        return "-".join(part for part in found.groups() if part)
    return re.sub(r"([a-z]{3})[a-z]+", r"\1", date)


def _read_all(dates: list[str], form: str) -> list[dt.datetime]:
    """The dates, up to the first that does not fit `form`."""
    read = []
    for date in dates:
        try:
            read.append(dt.datetime.strptime(_normalised(date), form))
        except ValueError:
            break
    return read


def _days(cells: Cells, dates: pl.Series, order: str | None, companion: Cells | None) -> Array:
    distinct = dates.drop_nulls().unique(maintain_order=True).to_list()
    # Two-digit years come first only where dashes or the option say that they may.
    orders = {order} if order else {"dmy", "mdy", "ymd" if "-" in distinct[0] else "dmy"}
    forms = [form for form, own in _FORMATS.items() if own is None or own in orders]
    readings = {form: _read_all(distinct, form) for form in forms}
    fitting = [form for form, read in readings.items() if len(read) == len(distinct)]

    def fail(date: str, fault: str) -> None:
        cells.refuse(dates.eq_missing(date).to_numpy(), fault)

    if not fitting:
        furthest = max(map(len, readings.values()))
        like = f"like the rows above, such as {distinct[furthest - 1]!r}" if furthest else _FORMS
        fail(
            distinct[furthest],
            f"is not a date {like}; mend it" + (", or --date-order" * bool(order)),
        )
    if len(fitting) > 1 and companion is not None:
        others = _date_part(companion.text).drop_nulls().unique().to_list()
        fitting = [f for f in fitting if len(_read_all(others, f)) == len(others)] or fitting
    chosen = readings[fitting[0]]
    for date, *meanings in zip(distinct, *(readings[form] for form in fitting), strict=True):
        if len(set(meanings)) > 1:
            options = " or ".join(f"--date-order {_FORMATS[form]}" for form in fitting)
            fail(date, f"can be read day-first or month-first, like all its column; pass {options}")
    if "%y" in fitting[0] and max(chosen).year >= 2050 and min(chosen).year < 2000:
        fail(
            distinct[chosen.index(max(chosen))], "may be in either century; write four-digit years"
        )
    places = dates.replace_strict(distinct, list(range(len(distinct))), default=0)
    days: Array = np.array(chosen, dtype="datetime64[us]")[places.fill_null(0).to_numpy()]
    return days
