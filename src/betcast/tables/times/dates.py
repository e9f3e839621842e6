"""Parse days, weeks, months and quarters. One form must fit all the dates of a column."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import polars as pl

from betcast.core.errors import first_row
from betcast.core.messages import Message, Wording
from betcast.core.types import Array, Mask
from betcast.tables.cells import Cells

#: Formats for `strptime` on normalised dates, each with the `date_order` that selects it, if any.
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
_EXAMPLES = "such as 2016-07-31, 2016-07-31T12:00, 31/07/2016, 2016-W30, 1968Q4 or a whole number"
_WEEKDAY = r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b"
_WEEK = r"(?:week|wk|ew|kw|cw|w)-?(?P<week>\d\d?)"
_WEEKS = (rf"(?P<year>\d{{4}})-?{_WEEK}(?:-?(?P<day>[1-7]))?", rf"{_WEEK}-(?P<year>\d{{4}})")
_PARTS_OF_YEARS = (
    r"(?P<year>\d{4})[-:]?(?P<unit>[qhs])-?(?P<part>[1-4])",
    r"(?P<unit>[qh])(?P<part>[1-4])-?'?(?P<year>\d{4}|\d\d)",
    r"(?P<part>[1-4])(?P<unit>[qh])-?'?(?P<year>\d{4}|\d\d)",
    r"(?P<year>\d\d)-?(?P<unit>q)(?P<part>[1-4])",
)
#: 2016m7, 31jul2016, 201607 or 20160731.
_WITHOUT_SEPARATORS = (
    r"(\d{4})m(\d\d?)|(\d\d?)([a-z]{3})(\d{4}|\d\d)|((?:18|19|2\d)\d\d)(\d\d)(\d\d)?"
)
_RANGE = r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)"

#: Raises an error, given the index of a distinct date and what is wrong with it.
_Fail = Callable[[int, str], None]
_EITHER_CENTURY = "may be in either century; write four-digit years"


def _normalise(date: str) -> str:
    """Write a date in lower case, with "-" between its parts, short months and no weekday."""
    date = re.sub(rf"{_WEEKDAY}|(?<=\d)(st|nd|rd|th)\b|\bof\b|[()]", " ", date.lower())
    date = re.sub(r"[-/.,_\s年月日]+", "-", date).strip("-")
    if parts := re.fullmatch(_WITHOUT_SEPARATORS, date):
        return "-".join(filter(None, parts.groups()))
    return re.sub(r"(jan|feb|mar|apr|jun|jul|aug|sep|oct|nov|dec)[a-z]+", r"\1", date)


def parse_dates(
    cells: Cells, dates: pl.Series, order: str | None, others: Sequence[str]
) -> tuple[Array, Array]:
    """Find when each of the `dates` begins and ends.

    Args:
        cells: The column as it was written, which errors quote.
        order: The order of day, month and year, if the user gave it.
        others: More dates in the same form, which help to tell days from months.
    """
    distinct = dates.drop_nulls().unique(maintain_order=True).to_list()

    def fail(at: int, fault: str) -> None:
        cells.refuse(dates.eq_missing(distinct[at]).to_numpy(), fault)

    normalised = list(map(_normalise, distinct))
    if matches := _match_all(distinct, [_RANGE], fail):
        starts, last_days = np.array([match.groups() for match in matches], "datetime64[D]").T
        ends = last_days + 1
    elif matches := _match_all(normalised, _WEEKS, fail):
        starts, ends = _weeks(matches, fail)
    elif matches := _match_all(normalised, _PARTS_OF_YEARS, fail):
        starts, ends = _parts_of_years(matches, fail)
    else:
        starts = _days_or_months(distinct, normalised, order, list(map(_normalise, others)), fail)
        ends = starts + 1
    rows = dates.replace_strict(distinct, range(len(distinct)), default=0).fill_null(0).to_numpy()
    return starts.astype("datetime64[us]")[rows], ends.astype("datetime64[us]")[rows]


def _match_all(dates: list[str], patterns: Sequence[str], fail: _Fail) -> list[re.Match[str]]:
    """Match all the dates by the pattern that fits the first. If none does, return no matches."""
    pattern = next((pattern for pattern in patterns if re.fullmatch(pattern, dates[0])), None)
    matches = [re.fullmatch(pattern, date) for date in dates] if pattern else []
    if None in matches:
        fail(matches.index(None), "is not a date like the rows above; mend it")
    return list(filter(None, matches))


def _weeks(matches: list[re.Match[str]], fail: _Fail) -> tuple[Array, Array]:
    """Read ISO weeks, or epidemiological weeks, which begin on Sunday, if those fit better.

    The two differ in which years have 53 weeks. The better fit has fewer weeks that do not exist,
    and then the shorter span.
    """
    years, weeks = (np.array([int(match[name]) for match in matches]) for name in ("year", "week"))
    # In both calendars, week 1 holds the 4th of January.
    fourth = (np.array([years, years + 1]) - 1970).astype("datetime64[Y]").astype("M8[D]") + 3

    def read(first_day: str) -> tuple[Array, Mask]:
        this_year, next_year = np.busday_offset(fourth, 0, "backward", weekmask=first_day)
        starts = this_year + 7 * (weeks - 1)
        return starts, (weeks < 1) | (starts >= next_year)

    iso = read("Mon")
    starts, bad = min(iso, read("Sun"), key=lambda pair: (pair[1].sum(), np.ptp(pair[0])))
    if (at := first_row(bad)) is not None:
        fail(at, "is no ISO or epidemiological week of that year; mend it, or write dates")
    days = np.array([int(match.groupdict().get("day") or 0) for match in matches])
    if days.any():
        starts = iso[0] + np.maximum(days - 1, 0)
    return starts, starts + np.where(days, 1, 7)


def _parts_of_years(matches: list[re.Match[str]], fail: _Fail) -> tuple[Array, Array]:
    """Read quarters and half-years."""
    written = [match["year"] for match in matches]
    years = np.array([dt.datetime.strptime(x, "%Y" if x[2:] else "%y").year for x in written])
    if len(written[0]) == 2 and years.max() >= 2050 and years.min() < 2000:
        fail(int(years.argmax()), _EITHER_CENTURY)
    months = np.array([3 if match["unit"] == "q" else 6 for match in matches])
    ends = 12 * (years - 1970) + months * np.array([int(match["part"]) for match in matches])
    return (ends - months).astype("datetime64[M]"), ends.astype("datetime64[M]")


def _parse_while_fitting(dates: Sequence[str], form: str) -> list[dt.datetime]:
    """Parse the dates up to the first one that does not fit `form`."""
    parsed = []
    with suppress(ValueError):
        for date in dates:
            parsed.append(dt.datetime.strptime(date, form))
    return parsed


def _days_or_months(
    written: list[str], dates: list[str], order: str | None, others: list[str], fail: _Fail
) -> Array:
    """Try each of the `_FORMATS`, and refuse the dates unless all that fit them agree."""
    forms = [form for form, needed in _FORMATS.items() if not order or needed in (None, order)]
    parsed = {form: _parse_while_fitting(dates, form) for form in forms}
    fitting = [form for form in forms if len(parsed[form]) == len(dates)]
    if not fitting:
        furthest = max(map(len, parsed.values()))
        like = f"like the rows above, such as {written[furthest - 1]!r}" if furthest else _EXAMPLES
        remedy = Message("mend it, or {argument.date_order}") if order else "mend it"
        fail(furthest, Message("is not a date {like}; {remedy}", like=like, remedy=remedy))
    if not order and "-" not in written[0] and fitting[-1] == "%y-%m-%d" and len(fitting) > 1:
        # A two-digit year seldom comes first in a date that has no dashes. That reading is kept
        # only if it brings the dates far closer together.
        spans = [max(parsed[form]) - min(parsed[form]) for form in fitting]
        fitting = fitting if 5 * spans[-1] < min(spans[:-1]) else fitting[:-1]
    if len(fitting) > 1:
        fitting = [
            form for form in fitting if len(_parse_while_fitting(others, form)) == len(others)
        ] or fitting
    for at, meanings in enumerate(zip(*(parsed[form] for form in fitting), strict=True)):
        if len(set(meanings)) > 1:
            orders = [_FORMATS[form] for form in fitting]
            options = (Wording(f"date_order={x!r}", f"--date-order {x}") for x in orders)
            template = "can be read in several orders, like all its column; pass {options}"
            fail(at, Message(template, options=Message.joined(" or ", options)))
    form, chosen = fitting[0], parsed[fitting[0]]
    if "%y" in form and max(chosen).year >= 2050 and min(chosen).year < 2000:
        fail(chosen.index(max(chosen)), _EITHER_CENTURY)
    # "Jan 24" is a month if the number seldom changes, and may be a day if it often does.
    if (
        form == "%b-%y"
        and 2 * sum(a.year != b.year for a, b in pairwise(chosen)) >= len(chosen) - 1
    ):
        fail(0, "may be a day without its year; write four-digit years")
    return np.array(chosen, "datetime64[D]" if "d" in form else "datetime64[M]")
