"""Parse times of day and their time zones."""

import datetime as dt
import zoneinfo

import numpy as np
import polars as pl

from betcast.core.types import Array, Floats
from betcast.tables.cells import Cells
from betcast.timing.times import AWARE, NAIVE, Times

_CLOCK = (
    r"(?:T|,?\s+(?:at )?|_)(?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?<half>[AaPp]\.?[Mm]\b\.?)?\s*(?<name>[Zz]\b|utc|gmt|[A-Z]{3,5}\b)?"
    r"\s*(?:(?<sign>[+-])(?<hours>\d\d?):?(?<minutes>\d\d)?)?"
    r"(?:\s*\[?(?<place>[A-Z][a-z]+(?:/[A-Za-z_\-]+)+|US/[A-Za-z]+)\]?"
    r"|\s*\([A-Za-z ]+\)|\s[A-Z]{3,5}\b)?"
)
#: Patterns for times of day that have no colon, each with its replacement.
_SHORT_FORMS = {
    r"^(\d{8})[T _](\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?$": "$1 $2:$3:00$5",
    r"(\d)[T _](\d\d)(Z| UTC)?$": "$1 $2:00$3",
    r"(?i)\s(\d\d?)\s*([ap]m)$": " $1:00 $2",
}
#: How many hours each zone is ahead of UTC. Names with several meanings are left out.
_ZONES = {
    **dict.fromkeys(["Z", "UTC", "GMT", "WET"], 0),
    **{"BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"MSK": 3, "SAST": 2, "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5},
    **{"ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "HST": -10},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
    **{"AKDT": -8, "AKST": -9},
}


def add_colons(text: pl.Series) -> pl.Series:
    """Rewrite times of day such as T06 and T0600 as 06:00, if the first cell has one."""
    first = text.drop_nulls().head(1)
    if first.str.contains(r"^\d{8}[T _]\d{6}").all():
        return text.str.replace(r"^(\d{8})[T _](\d\d)(\d\d)(\d\d)", "$1 $2:$3:$4")
    may_have_hour = first.str.contains(r"^\d{4}-?\d\d-?\d\d.|(?i)[ap]m$").all()
    if may_have_hour and not first.str.contains(":").all():
        for pattern, replacement in _SHORT_FORMS.items():
            text = text.str.replace(pattern, replacement)
    return text


def has_clock(text: pl.Series) -> bool:
    """Whether any cell has a time of day."""
    return bool(text.str.contains(r"\d:\d\d").any())


def without_clock(text: pl.Series) -> pl.Series:
    """Remove the time of day and the zone from each cell, which leaves its date."""
    return text.str.replace(_CLOCK, " ").str.strip_chars() if has_clock(text) else text


def add_times_of_day(cells: Cells, text: pl.Series, days: Array) -> Times:
    """Add to each of the `days` the time of day and the zone in its `text`."""
    clock = text.str.extract_groups(_CLOCK).struct.unnest()

    def number(field: str) -> Floats:
        return clock[field].str.replace(",", ".").cast(pl.Float64).fill_null(0).to_numpy()

    hour, minute, second = number("hour"), number("minute"), number("second")
    half = clock["half"].str.to_lowercase().str.head(1)
    has_half = half.is_not_null().to_numpy()
    bad = (hour + minute / 60 > 24) | (minute > 59) | (second >= 61) | (has_half & (hour > 12))
    cells.refuse(bad, "is not a time of day; mend it")
    hour = np.where(has_half, hour % 12 + 12 * half.eq_missing("p").to_numpy(), hour)
    local = days + np.round((hour * 3600 + minute * 60 + second) * 1e6).astype("timedelta64[us]")

    # A zone is an offset, a name such as CET, or a place. The first of these that a cell has wins.
    signed, named, placed = (clock[x].is_not_null().to_numpy() for x in ("sign", "name", "place"))
    if not (zoned := signed | named | placed).any():
        return Times(local, local, NAIVE)
    cells.refuse(cells.present & ~zoned, "has no time zone, though other rows do; give it one")
    names = clock["name"].str.to_uppercase()
    used = set(names.filter(~signed).drop_nulls().unique())
    # The other names in the column can settle that CST is American, or that IST is Irish.
    known = _ZONES | ({"CST": -6} if used & {"CDT", "EST", "EDT", "PST", "MST"} else {})
    known |= {"IST": 1} if used == {"IST", "GMT"} else {}
    if len(used) == 1 and not used <= known.keys() and not (signed | placed).any():
        return Times(local, local, f"datetimes in {used.pop()}")  # any one zone keeps the order
    offsets = {name: float(hours) for name, hours in known.items()}
    hours = names.replace_strict(offsets, default=None, return_dtype=pl.Float64).to_numpy()
    cells.refuse(
        named & ~signed & np.isnan(hours),
        "has a zone name that is unknown or has several meanings; write an offset such as +05:30",
    )
    sign = 1 - 2 * clock["sign"].eq_missing("-").to_numpy()
    ahead = np.where(
        signed, sign * (number("hours") + number("minutes") / 60), np.nan_to_num(hours)
    )
    for row in np.flatnonzero(placed & ~signed & ~named).tolist():
        ahead[row] = _hours_ahead(cells, row, clock["place"][row], local[row].item())
    return Times(local - np.round(ahead * 60).astype("timedelta64[m]"), local, AWARE)


def _hours_ahead(cells: Cells, row: int, place: str, moment: dt.datetime) -> float:
    """How far a place such as Europe/Paris is ahead of UTC at a local time."""
    try:
        zone = zoneinfo.ZoneInfo(place)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        cells.fail(row, "has an unknown time zone; write an offset such as +05:30")
    first, second = (zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
    if first is None or first != second:
        cells.fail(row, "falls in a change of the clocks; write an offset such as +01:00")
    return first / dt.timedelta(hours=1)
