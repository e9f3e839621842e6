"""The schedule of rows whose pandas index, or xarray coordinate, holds dates."""

import re
from contextlib import suppress

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.errors import first_row
from betcast.core.text import quoted
from betcast.core.types import Array, Column
from betcast.diagnostics import timing as diagnostics
from betcast.diagnostics.timing import ROWS_AS_THEY_STAND
from betcast.timing.calendar import Step, ranks
from betcast.timing.schedule import Schedule, SortedSchedule, Timetable
from betcast.timing.times import NAIVE, Times, is_date, read_times

_DATE_AS_TEXT = r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}\b|[A-Z][a-z]{2,8} \d\d?, \d{4}"


def date_levels(index: Column) -> list[Column]:
    """The levels of a pandas index that hold dates or periods."""
    levels = map(index.get_level_values, range(index.nlevels))
    return [level for level in levels if level.dtype.kind not in "biufm" and _holds_dates(level)]


def _holds_dates(level: Column) -> bool:
    first = next(iter(level.dropna()[:1]), None)
    if isinstance(first, str):
        return all(isinstance(x, str) and re.match(r"\d{4}-\d\d(-\d\d|$)", x) for x in level)
    return is_date(first) or _is_cftime(first)


def _is_cftime(item: object) -> bool:
    return type(item).__module__.startswith("cftime")


def instants(level: Column) -> Array:
    """The times of one level, as values that can be sorted."""
    if isinstance(level[0], str):
        with suppress(ValueError):
            import pandas

            return np.asarray(
                pandas.to_datetime(level, format="ISO8601", utc=True).tz_convert(None)
            )
        raise ValueError(
            f"the index looks like dates, but not all are; mend it. {ROWS_AS_THEY_STAND}"
        )
    if _is_cftime(level[0]):
        return np.array([x - level[0] for x in level], "m8[us]").astype(int).astype("M8[us]")
    times = read_times("the index", level).instants
    if (row := first_row(np.isnan(times))) is not None:
        raise ValueError(
            f"the index must hold a time, got {quoted(level[row])}{columns.position((row,))}; fill "
            f"it in, or drop the row. {ROWS_AS_THEY_STAND}"
        )
    return times


def schedule_by_index(n: int, lag: int, index: Column, one_by_one: bool) -> Schedule:
    """Order the rows by any dates in their index. The lag counts distinct dates.

    Rows that share a date are issued together, unless the analysis takes rows only `one_by_one`.
    """
    levels = date_levels(index) if index is not None and len(index) == n else []
    if not levels:
        return Schedule(n, lag, labels=index, notes=_check_for_unread_dates(index))
    dates, *other_dates = map(instants, levels)
    notes = () if one_by_one and not _is_increasing(dates) else _check_for_gaps(dates, lag)
    if all(map(_is_increasing, (dates, *other_dates))):
        return Schedule(n, lag, labels=index, notes=notes, due=dates)
    if other_dates:
        raise ValueError(
            f"the index has several levels of dates, {quoted([x.name for x in levels])}; pass the "
            f"outcomes' as steps, or both as issued and resolved. {ROWS_AS_THEY_STAND}"
        )
    places = ranks(dates)
    if (np.diff(places) < 0).any():
        alternative = "" if one_by_one else f"; {ROWS_AS_THEY_STAND}"
        notes = (diagnostics.INDEX_SORTED(alternative=alternative), *notes)
    schedule = SortedSchedule(n, lag, np.argsort(places, kind="stable"))
    if (n_times := int(places.max()) + 1) < n and one_by_one:
        notes += (diagnostics.INDEX_REPEATS_IGNORED(),)
    elif n_times < n:
        notes += (diagnostics.INDEX_REPEATS(times=n_times, rows=n),)
        schedule = Timetable.from_times(places - lag, places, lag)
    return attrs.evolve(schedule, labels=levels[0], notes=notes, due=dates)


def schedule_ignoring_index(n: int, lag: int, index: Column) -> Schedule:
    """Take the rows as they stand, with a note if the dates of their index say otherwise."""
    levels = date_levels(index) if index is not None and len(index) == n else []
    agrees = not levels or (levels[0].is_monotonic_increasing and levels[0].is_unique)
    return Schedule(n, lag, labels=index, notes=() if agrees else (diagnostics.INDEX_OVERRIDDEN(),))


def _is_increasing(times: Array) -> bool:
    return bool((times[1:] > times[:-1]).all())


def _check_for_unread_dates(index: Column) -> tuple[str, ...]:
    labels = () if index is None or not len(index) else np.atleast_1d(np.array(index[0], object))
    if any(isinstance(label, str) and re.match(_DATE_AS_TEXT, label) for label in labels):
        return (diagnostics.INDEX_NOT_READ(),)
    return ()


def _check_for_gaps(dates: Array, lag: int) -> tuple[str, ...]:
    if lag == 1 or len(dates) < 3:
        return ()
    times = Times(dates, dates, NAIVE)
    gaps = np.diff(np.unique(Step.fitting(times).counts(times)))
    return (diagnostics.INDEX_GAPS(),) if len(gaps) and gaps.max() > 1.25 * gaps.min() else ()
