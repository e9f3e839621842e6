"""Times that are written in digits alone: counters, compact dates, serial numbers and epochs."""

import numpy as np
import polars as pl

from betcast.core.types import Array, Ints
from betcast.tables.cells import Cells, as_floats
from betcast.timing.durations import DAY
from betcast.timing.times import AWARE, NAIVE, NUMBERS, Times

_YEAR, _SHORT_YEAR = r"((?:18|19|20|21)\d\d)", r"(\d\d)"
_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_HOUR, _SIXTY = r"([01]\d|2[0-4])", r"([0-5]\d)"
#: What may follow a date, and how that is rewritten.
_CLOCKS = {"": "", _HOUR: " $4:00", _HOUR + _SIXTY: " $4:$5", _HOUR + _SIXTY * 2: " $4:$5:$6"}
#: Spreadsheets count days from here. These counts are the years 1954 to 2119.
_SERIAL_START, _SERIALS = np.datetime64("1899-12-30", "us"), (20_000, 80_000)


def are_numerals(text: pl.Series) -> bool:
    """Whether the first time is a plain number, and none such as 2016.07 or 07.2016 for a month."""
    present = text.drop_nulls()
    return bool(
        present.head(1).str.contains(r"^[+-]?\d+([.,]\d+)?(e\+?\d+)?$").all()
        and not (
            len(present) and present.str.contains(rf"^({_YEAR}\.{_MONTH}|\d\d?\.{_YEAR})$").all()
        )
    )


def read(cells: Cells, order: str | None, as_dates: bool) -> Times | pl.Series:
    """The times, or their text with separators put in. `as_dates` says that they are no counter."""
    text = cells.text.str.replace(r"^([+-]?\d+)[.,]0+$", "$1")
    is_whole = cells.holding(text).matches(r"^[+-]?\d{1,19}$")
    if (cells.present & ~is_whole).any():
        numbers = as_floats(text).fill_null(np.nan).to_numpy()
        if (found := _counted_from_a_date(numbers[cells.present], numbers)) is not None:
            return found
        cells.refuse(
            cells.present & ~is_whole,
            "is not a whole number, as the first time is; mend it"
            if is_whole[cells.present][0]
            else "is not a whole number, a date or a spreadsheet's serial number; rewrite it",
        )
    whole = text.cast(pl.Int64, strict=False)
    cells.refuse(cells.present & whole.is_null().to_numpy(), "is too large for a time; mend it")
    if (rewritten := _with_separators(text, order, as_dates)) is not None:
        return rewritten
    counts = whole.fill_null(0).to_numpy()
    if as_dates and cells.present.any():
        known = counts[cells.present]
        if known.min() >= 1800 and known.max() < 2200:
            years = (counts - 1970).astype("datetime64[Y]")
            starts, ends = (x.astype("datetime64[us]") for x in (years, years + 1))
            return Times(starts, starts, NAIVE, ends)
        return _counted_from_a_date(known, counts) or Times(counts, counts, NUMBERS)
    return Times(counts, counts, NUMBERS)


def _with_separators(text: pl.Series, order: str | None, as_dates: bool) -> pl.Series | None:
    distinct = text.drop_nulls().unique()
    if distinct.is_empty() or (longest := int(distinct.str.len_bytes().to_numpy().max())) < 5:
        return None
    # A date that begins with its day loses a leading 0 in a spreadsheet.
    width = longest + longest % 2
    padded = distinct.str.zfill(width)
    numbers = np.sort(distinct.cast(pl.Int64).to_numpy())
    is_counter = len(np.unique(np.diff(numbers))) < 2 and not (order or as_dates)

    def fits(values: pl.Series, pattern: str, share: float = 0.9) -> bool:
        return bool(values.str.contains(f"^{pattern}$").sum() > share * len(values))

    def rewritten(pattern: str, form: str, pad: bool = False) -> pl.Series:
        return (text.str.zfill(width) if pad else text).str.replace(f"^{pattern}$", form)

    year_last = [_DAY + _MONTH + _YEAR, _MONTH + _DAY + _YEAR]
    for clock, form in _CLOCKS.items():
        is_last = any(fits(padded, date + clock) for date in year_last)
        if fits(distinct, _YEAR + _MONTH + _DAY + clock) and not (
            is_last and order in {"dmy", "mdy"}
        ):
            return rewritten(_YEAR + _MONTH + _DAY + clock, "$1-$2-$3" + form)
        if is_last and (not clock or width > 10 or order):
            return rewritten(r"(\d\d)(\d\d)(\d{4})" + clock, "$1/$2/$3" + form, pad=True)
    short = [_SHORT_YEAR + _MONTH + _DAY, _DAY + _MONTH + _SHORT_YEAR, _MONTH + _DAY + _SHORT_YEAR]
    is_short = any(fits(padded, date, 0.999) for date in short)
    if fits(distinct, _YEAR + _MONTH) and not (is_short and order in {"dmy", "mdy"}):
        return text
    if is_short and (order or (not is_counter and len(distinct) >= 20 and longest == 6)):
        return rewritten(r"(\d\d)(\d\d)(\d\d)", "$1-$2-$3", pad=True)
    if is_counter:
        return None
    for pattern, form in (
        (_YEAR + r"(0[1-9]|[1-4]\d|5[0-3])", "$1-W$2"),
        (_YEAR + r"([1-4])", "$1-Q$2"),
        (_YEAR + r"(00[1-9]|0[1-9]\d|[12]\d\d|3[0-5]\d|36[0-6])", "$1-d$2"),
    ):
        if fits(distinct, pattern, 0.999) and len(distinct) > 4:
            return rewritten(pattern, form)
    return None


def _counted_from_a_date(known: Array, numbers: Array) -> Times | None:
    """Serial numbers, or seconds (or thousandths of them, and so on) since 1970."""
    low, high, numbers = known.min(), known.max(), np.nan_to_num(numbers)
    if _SERIALS[0] <= low and high < _SERIALS[1]:
        stamps = _SERIAL_START + _snapped(numbers).astype("timedelta64[us]")
        is_days = not (numbers % 1).any()
        return Times(stamps, stamps, NAIVE, stamps + np.timedelta64(1, "D") if is_days else None)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 * per_second <= low and high < 5e9 * per_second:
            stamps = np.round(numbers / per_second * 1e6).astype("datetime64[us]")
            return Times(stamps, stamps, AWARE)
    return None


def _snapped(days: Array) -> Ints:
    """Days as microseconds, on the whole hours, minutes or seconds that their digits allow."""
    decimals = next((k for k in range(9) if np.array_equal(days, days.round(k))), 9)
    ticks, error = days * float(DAY), 0.51 * 10.0**-decimals * DAY
    for unit in (DAY // 24, 900_000_000, 60_000_000, 1_000_000, 1000):
        snapped = np.round(ticks / unit) * unit
        if (abs(snapped - ticks) <= min(error, unit / 4)).all():
            break
    return np.asarray(snapped.astype(np.int64))
