"""Days, weeks, months and quarters. The form of a date is decided over the whole column."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from betcast.core.types import Array
from betcast.tables.cells import Cells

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
    "%Y-%b-%d": None,
    "%d-%b-%y": None,
    "%b-%d-%y": None,
    "%Y-%m": None,
    "%m-%Y": None,
    "%b-%Y": None,
    "%Y-%b": None,
    "%b-%y": None,
    "%Y-d%j": None,
}
_FORMS = "such as 2016-07-31, 2016-07-31T12:00, 31/07/2016, 2016-W30, 1968Q4 or a whole number"
_WEEKDAY = r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b"
_WEEK = r"(?:week|wk|ew|kw|cw|w)-?(?P<week>\d\d?)"
_WEEKS = (rf"(?P<year>\d{{4}})-?{_WEEK}(?:-?(?P<day>[1-7]))?", rf"{_WEEK}-(?P<year>\d{{4}})")
_PARTS = (
    r"(?P<year>\d{4})[-:]?(?P<unit>[qhs])-?(?P<part>[1-4])",
    r"(?P<unit>[qh])(?P<part>[1-4])-?'?(?P<year>\d{4}|\d\d)",
    r"(?P<part>[1-4])(?P<unit>[qh])-?'?(?P<year>\d{4}|\d\d)",
    r"(?P<year>\d\d)-?(?P<unit>q)(?P<part>[1-4])",
)
_STRETCH = r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)"

Fail = Callable[[int, str], None]


def _normalised(date: str) -> str:
    date = re.sub(rf"{_WEEKDAY}|(?<=\d)(st|nd|rd|th)\b|\bof\b|[()]", " ", date.lower())
    date = re.sub(r"[-/.,_\s年月日]+", "-", date).strip("-")
    if found := re.fullmatch(r"(\d{4})m(\d\d?)|(\d\d?)([a-z]{3})(\d{4}|\d\d)", date):
        return "-".join(filter(None, found.groups()))
    if found := re.fullmatch(r"((?:18|19|2\d)\d\d)(\d\d)(\d\d)?", date):
        return "-".join(filter(None, found.groups()))
    return re.sub(r"(jan|feb|mar|apr|jun|jul|aug|sep|oct|nov|dec)[a-z]+", r"\1", date)


def read(
    cells: Cells, dates: pl.Series, order: str | None, others: Sequence[str]
) -> tuple[Array, Array]:
    """When each of the `dates` begins and ends. `others` help to tell days from months."""
    distinct = dates.drop_nulls().unique(maintain_order=True).to_list()

    def fail(at: int, fault: str) -> None:
        cells.refuse(dates.eq_missing(distinct[at]).to_numpy(), fault)

    plain = list(map(_normalised, distinct))
    if found := _all_like(distinct, [_STRETCH], fail):
        starts, lasts = (np.array([x[k] for x in found], "datetime64[D]") for k in (1, 2))
        ends = lasts + 1
    elif found := _all_like(plain, _WEEKS, fail):
        starts, ends = _weeks(found, fail)
    elif found := _all_like(plain, _PARTS, fail):
        starts, ends = _parts_of_years(found, fail)
    else:
        starts, ends = _by_format(distinct, plain, order, list(map(_normalised, others)), fail)
    places = dates.replace_strict(distinct, list(range(len(distinct))), default=0)
    rows = places.fill_null(0).to_numpy()
    return starts.astype("datetime64[us]")[rows], ends.astype("datetime64[us]")[rows]


def _all_like(dates: list[str], patterns: Sequence[str], fail: Fail) -> list[re.Match[str]]:
    """The matches, if the first date has one; then all must."""
    pattern = next((x for x in patterns if re.fullmatch(x, dates[0])), None)
    matches = [re.fullmatch(pattern, date) for date in dates] if pattern else []
    if None in matches:
        fail(matches.index(None), "is not a date like the rows above; mend it")
    return list(filter(None, matches))


def _weeks(found: list[re.Match[str]], fail: Fail) -> tuple[Array, Array]:
    """ISO weeks, or the epidemiological ones that begin on Sunday, whichever leave fewer gaps."""
    years, weeks = (np.array([int(x[name]) for x in found]) for name in ("year", "week"))
    readings = []
    for first_day in ("Mon", "Sun"):  # in both, week 1 holds the 4th of January
        fourth = (np.array([years, years + 1]) - 1970).astype("datetime64[Y]").astype("M8[D]") + 3
        this, following = np.busday_offset(fourth, 0, "backward", weekmask=first_day)
        starts = this + 7 * (weeks - 1)
        readings.append((np.flatnonzero((weeks < 1) | (starts >= following)), starts))
    bad, starts = min(readings, key=lambda x: (len(x[0]), np.ptp(x[1])))
    for at in bad[:1]:
        fail(at, "is no ISO or epidemiological week of that year; mend it, or write dates")
    days = np.array([int(x.groupdict().get("day") or 0) for x in found])
    if days.any():
        starts = readings[0][1] + np.maximum(days - 1, 0)
    return starts, starts + np.where(days, 1, 7)


def _parts_of_years(found: list[re.Match[str]], fail: Fail) -> tuple[Array, Array]:
    """Quarters and half-years."""
    years = [x["year"] for x in found]
    full = np.array([dt.datetime.strptime(x, "%Y" if x[2:] else "%y").year for x in years])
    if len(years[0]) == 2 and full.max() >= 2050 and full.min() < 2000:
        fail(int(full.argmax()), "may be in either century; write four-digit years")
    lengths = np.array([3 if x["unit"] == "q" else 6 for x in found])
    ends = 12 * (full - 1970) + lengths * np.array([int(x["part"]) for x in found])
    return (ends - lengths).astype("datetime64[M]"), ends.astype("datetime64[M]")


def _read_all(dates: Sequence[str], form: str) -> list[dt.datetime]:
    """The dates, up to the first that does not fit `form`."""
    read = []
    for date in dates:
        try:
            read.append(dt.datetime.strptime(date, form))
        except ValueError:
            break
    return read


def _by_format(
    written: list[str], dates: list[str], order: str | None, others: list[str], fail: Fail
) -> tuple[Array, Array]:
    orders = {order} if order else {"dmy", "mdy", "ymd"}
    forms = [form for form, own in _FORMATS.items() if own is None or own in orders]
    readings = {form: _read_all(dates, form) for form in forms}
    fitting = [form for form, read in readings.items() if len(read) == len(dates)]
    if not order and "-" not in written[0] and fitting[-1:] == ["%y-%m-%d"] and len(fitting) > 1:
        # Without dashes a two-digit year seldom comes first, unless the dates are far closer so.
        spans = [max(readings[form]) - min(readings[form]) for form in fitting]
        fitting = fitting if 5 * spans[-1] < min(spans[:-1]) else fitting[:-1]
    if not fitting:
        furthest = max(map(len, readings.values()))
        like = f"like the rows above, such as {written[furthest - 1]!r}" if furthest else _FORMS
        fail(furthest, f"is not a date {like}; mend it" + (", or --date-order" * bool(order)))
    if len(fitting) > 1:
        fitting = [x for x in fitting if len(_read_all(others, x)) == len(others)] or fitting
    form, chosen = fitting[0], readings[fitting[0]]
    for at, meanings in enumerate(zip(*(readings[x] for x in fitting), strict=True)):
        if len(set(meanings)) > 1:
            options = " or ".join(f"--date-order {_FORMATS[x]}" for x in fitting)
            fail(at, f"can be read in several orders, like all its column; pass {options}")
    if "%y" in form and max(chosen).year >= 2050 and min(chosen).year < 2000:
        fail(chosen.index(max(chosen)), "may be in either century; write four-digit years")
    if (
        form == "%b-%y"
        and 2 * sum(x.year != y.year for x, y in pairwise(chosen)) >= len(chosen) - 1
    ):
        fail(0, "may be a day without its year; write four-digit years")
    starts = np.array(chosen, "datetime64[D]" if "d" in form else "datetime64[M]")
    return starts, starts + 1
