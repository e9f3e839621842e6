"""Parse times that are only digits: counters, compact dates, serial numbers and epochs."""

import numpy as np
import polars as pl

from betcast.core.types import Array, Ints, Mask
from betcast.tables.cells import Cells, as_numbers
from betcast.timing.durations import DAY
from betcast.timing.times import AWARE, NAIVE, NUMBERS, Times

_YEAR, _SHORT_YEAR = r"((?:18|19|20|21)\d\d)", r"(\d\d)"
_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_HOUR, _SIXTY = r"([01]\d|2[0-4])", r"([0-5]\d)"
#: Patterns for the time of day that may follow a date, each with its replacement.
_CLOCKS = {"": "", _HOUR: " $4:00", _HOUR + _SIXTY: " $4:$5", _HOUR + _SIXTY * 2: " $4:$5:$6"}
_DAYS_OF_YEAR = (_DAY + _MONTH, _MONTH + _DAY)
#: Patterns for a week, a quarter or a day that follows its year, each with its replacement.
_PARTS_OF_YEARS = {
    r"(0[1-9]|[1-4]\d|5[0-3])": "$1-W$2",
    r"([1-4])": "$1-Q$2",
    r"(00[1-9]|0[1-9]\d|[12]\d\d|3[0-5]\d|36[0-6])": "$1-d$2",
}
#: Spreadsheets count days from this date. Counts in this range are the years 1954 to 2119.
_SERIAL_START, _SERIALS = np.datetime64("1899-12-30", "us"), (20_000, 80_000)


def are_numerals(text: pl.Series) -> bool:
    """Whether the first time is a plain number. Months such as 2016.07 and 07.2016 are not."""
    present = text.drop_nulls()
    return present.is_empty() or (
        present.head(1).str.contains(r"^[+-]?\d+([.,]\d+)?(e\+?\d+)?$").all()
        and not present.str.contains(rf"^({_YEAR}\.{_MONTH}|\d\d?\.{_YEAR})$").all()
    )


def parse_counter(cells: Cells, as_dates: bool) -> Times | None:
    """Read typed whole numbers that cannot be compact dates, or return None."""
    if as_dates or not cells.values.dtype.is_integer() or cells.values.null_count():
        return None
    counts = cells.values.to_numpy()
    if not len(counts) or counts.min() < 0 or counts.max() >= 2**63:
        return None
    # A compact date has five digits or more, and a run of them skips some numbers.
    if counts.max() >= 10_000 and (counts.min() > 1 or cells.values.n_unique() <= np.ptp(counts)):
        return None
    return Times(counts.astype(np.int64), counts.astype(np.int64), NUMBERS)


def parse_numerals(cells: Cells, order: str | None, as_dates: bool) -> Times | pl.Series:
    """Return the times, or for dates such as 20160731 their text with separators put in.

    `as_dates` says that the numbers are no counter, so that they are read as dates if they can be.
    """
    text, present = cells.text.str.replace(r"^([+-]?\d+)[.,]0+$", "$1"), cells.present
    is_whole = cells.with_text(text).matches(r"^[+-]?\d{1,19}$")
    if (present & ~is_whole).any():
        if (times := _serials_or_epochs(as_numbers(text), present)) is not None:
            return times
        cells.refuse(
            present & ~is_whole,
            "is not a whole number, as the first time is; mend it"
            if is_whole[present][0]
            else "is not a whole number, a date or a spreadsheet's serial number; rewrite it",
        )
    whole = text.cast(pl.Int64, strict=False)
    cells.refuse(present & whole.is_null().to_numpy(), "is too large for a time; mend it")
    if (rewritten := _with_separators(text, order, as_dates)) is not None:
        return rewritten
    counts = whole.fill_null(0).to_numpy()
    if as_dates and present.any():
        if counts[present].min() >= 1800 and counts[present].max() < 2200:
            years = (counts - 1970).astype("datetime64[Y]")
            starts, ends = np.array([years, years + 1], "datetime64[us]")
            return Times(starts, starts, NAIVE, ends)
        if (times := _serials_or_epochs(counts, present)) is not None:
            return times
    return Times(counts, counts, NUMBERS)


def _with_separators(text: pl.Series, order: str | None, as_dates: bool) -> pl.Series | None:
    """Put separators into dates such as 20160731, or return None if the numbers are no dates."""
    distinct = text.drop_nulls().unique()
    if (longest := int(distinct.str.len_bytes().to_numpy().max(initial=0))) < 5:
        return None
    # A date that begins with its day loses a leading 0 in a spreadsheet.
    width = longest + longest % 2
    padded = distinct.str.zfill(width)
    is_counter = distinct.cast(pl.Int64).sort().diff().drop_nulls().n_unique() < 2
    is_counter &= not (order or as_dates)
    year_is_last = order in {"dmy", "mdy"}

    def fits(values: pl.Series, pattern: str, share: float = 0.9) -> bool:
        return bool(values.str.contains(f"^{pattern}$").sum() > share * len(values))

    def rewrite(pattern: str, replacement: str, pad: bool = False) -> pl.Series:
        return (text.str.zfill(width) if pad else text).str.replace(f"^{pattern}$", replacement)

    for clock, replacement in _CLOCKS.items():
        year_first = _YEAR + _MONTH + _DAY + clock
        may_be_last = any(fits(padded, day + _YEAR + clock) for day in _DAYS_OF_YEAR)
        if fits(distinct, year_first) and not (may_be_last and year_is_last):
            return rewrite(year_first, "$1-$2-$3" + replacement)
        if may_be_last and (not clock or width > 10 or order):
            return rewrite(r"(\d\d)(\d\d)(\d{4})" + clock, "$1/$2/$3" + replacement, pad=True)
    short_dates = [_SHORT_YEAR + _MONTH + _DAY, *(day + _SHORT_YEAR for day in _DAYS_OF_YEAR)]
    may_be_short = any(fits(padded, date, 0.999) for date in short_dates)
    if fits(distinct, _YEAR + _MONTH) and not (may_be_short and year_is_last):
        return text
    if may_be_short and (order or (not is_counter and len(distinct) >= 20 and longest == 6)):
        return rewrite(r"(\d\d)(\d\d)(\d\d)", "$1-$2-$3", pad=True)
    for pattern, replacement in _PARTS_OF_YEARS.items():
        if not is_counter and len(distinct) > 4 and fits(distinct, _YEAR + pattern, 0.999):
            return rewrite(_YEAR + pattern, replacement)
    return None


def _serials_or_epochs(numbers: Array, present: Mask) -> Times | None:
    """Read a spreadsheet's serial numbers, or (milli)seconds since 1970, if they are in range."""
    low, high, numbers = numbers[present].min(), numbers[present].max(), np.nan_to_num(numbers)
    if _SERIALS[0] <= low and high < _SERIALS[1]:
        stamps = _SERIAL_START + _to_microseconds(numbers).astype("timedelta64[us]")
        has_fractions = (numbers % 1).any()
        return Times(
            stamps, stamps, NAIVE, None if has_fractions else stamps + np.timedelta64(1, "D")
        )
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 * per_second <= low and high < 5e9 * per_second:
            stamps = np.round(numbers / per_second * 1e6).astype("datetime64[us]")
            return Times(stamps, stamps, AWARE)
    return None


def _to_microseconds(days: Array) -> Ints:
    """Convert days, rounded to the whole hours, minutes or seconds that their decimals allow."""
    decimals = next((k for k in range(9) if np.array_equal(days, days.round(k))), 9)
    exact, error = days * float(DAY), 0.51 * 10.0**-decimals * DAY
    for unit in (DAY // 24, 900_000_000, 60_000_000, 1_000_000, 1000):
        rounded = np.round(exact / unit) * unit
        if (abs(rounded - exact) <= min(error, unit / 4)).all():
            break
    return np.asarray(rounded, np.int64)
