"""Read a time that is given as an origin and a lead, such as a date and the hours since it."""

import re

import attrs
import numpy as np
import polars as pl

from betcast.core.messages import InputError, Option
from betcast.core.types import Array, Floats
from betcast.diagnostics.loading import HOUR_OR_LEAD, LEAD_UNIT_ASSUMED
from betcast.tables import contents, missing_values
from betcast.tables.cells import Cells, TextTable
from betcast.tables.formats.header import normalise_name
from betcast.tables.keys import repeated_option
from betcast.tables.layouts import VALID_TIMES, is_named_like_lead
from betcast.tables.reading import Reading
from betcast.tables.request import Request
from betcast.tables.times.parsing import join_columns
from betcast.timing.calendar import Step
from betcast.timing.durations import parse_duration
from betcast.timing.times import AWARE, Times

#: The units in which a lead may count, each with polars' multiple and name for it.
_UNITS = {
    "minute": (1, "m"),
    "hour": (1, "h"),
    "day": (1, "d"),
    "week": (1, "w"),
    "month": (1, "mo"),
    "quarter": (3, "mo"),
    "year": (1, "y"),
}
#: The value of `Reading.lead_unit` for leads that have units of their own.
DURATIONS = "duration"
_CLOCK = r"h|hh|hr|hhmm|.*hour|.*time"


def shifted(origins: Array, leads: Floats, unit: str) -> Array:
    """The times that lie so many units after the origins. NaN and NaT give NaT."""
    size, name = _UNITS[unit]
    by = (pl.Series(leads, nan_to_null=True).cast(pl.Int64) * size).cast(pl.String) + name
    return pl.Series(origins.astype("datetime64[us]")).dt.offset_by(by).to_numpy()


def add_lead(origin: Cells, origins: Times, lead: Cells, unit: str) -> Cells:
    """The column of the outcomes' times."""
    starts = origins.blanked(~origin.present).instants.astype("datetime64[us]")
    if unit == DURATIONS:
        stamps = pl.Series(starts + contents.read_durations(lead))
    else:
        stamps = pl.Series(shifted(starts, lead.numbers.to_numpy(), unit))
    stamps = stamps.dt.replace_time_zone("UTC") if origins.kind == AWARE else stamps
    return attrs.evolve(origin, name=f"{origin.name} + {lead.name}", values=stamps, is_marked=True)


def agreement(times: Array, leads: Floats, valid: Array, outcomes: Cells) -> float | None:
    """How often the rows of different leads have the same outcomes, if their `valid` times agree.

    It is None if that is too seldom the case to tell.
    """
    known = missing_values.apply_usual_marks(outcomes).present
    frame = pl.DataFrame({"time": times, "lead": leads, "valid": valid, "outcome": outcomes.key})
    cells = frame.filter(known).unique().group_by("time", "lead", "valid")
    sums = cells.agg(pl.col("outcome").hash().sum()).group_by("valid")
    shared = sums.agg(pl.len(), pl.col("outcome").n_unique()).filter(pl.col("len") > 1)
    return float((shared["outcome"] == 1).sum() / len(shared)) if len(shared) > 1 else None


def likely_units(origins: Times) -> list[str]:
    """The units in which leads from these origins may count, if nothing says which."""
    step = parse_duration(str(Step.fitting(origins[~np.isnat(origins.local)])))
    own = [unit for unit in _UNITS if parse_duration(unit) == step]
    return list(dict.fromkeys(["hour", "day", *own]))


def refuse_origin_as_time(table: TextTable, reading: Reading, request: Request) -> None:
    """Refuse a time that has several leads, if the outcomes suggest that those count from it."""
    if reading.horizon is None or reading.origin or len(reading.time) != 1 or request.lag:
        return
    (name,), lead = reading.time, table[reading.horizon]
    if request.issued or normalise_name(name) in VALID_TIMES or name not in table.columns:
        return
    times = contents.read_times(table[name], request.date_order)
    time_keys, lead_keys = table[name].key.to_numpy(), lead.key.to_numpy()
    if times is None or contents.count_distinct(time_keys, lead_keys) == contents.count_distinct(
        time_keys
    ):
        return
    outcomes = table.columns.get(reading.outcome or "")
    share = 0.0 if outcomes is None else agreement(time_keys, lead_keys, time_keys, outcomes)
    if share is None or share > 0.5:
        return
    if contents.read_durations(lead) is None:
        # A hub's horizon counts to the time, unless the outcomes clearly show the opposite.
        counts = contents.read_whole_numbers(lead)
        if counts is None or outcomes is None or np.nanmax(abs(counts)) >= 1e5:
            return
        valid = (shifted(times.instants, counts, unit) for unit in likely_units(times))
        if all((agreement(time_keys, counts, x, outcomes) or 0) <= 0.95 for x in valid):
            return
    raise InputError(
        "{time!r} may be the origin from which {lead!r} counts; if so, pass {both}. If it says "
        "when each outcome came, pass {option.lag}, the most steps ahead that any forecast was "
        "made",
        time=name,
        lead=lead.name,
        both=repeated_option("time", [name, lead.name]),
    )


def with_lead(table: TextTable, reading: Reading, request: Request, notes: list[str]) -> Reading:
    """Find out whether the last of several columns of the time is a lead, and in which unit."""
    if len(reading.time) < 2 or not all(name in table.columns for name in reading.time):
        return reading
    *start, name = reading.time
    is_named, spelled = is_named_like_lead(name), normalise_name(name)
    if not is_named and (len(start) > 1 or re.fullmatch(_CLOCK, spelled)):
        return reading
    origin = join_columns(
        [missing_values.apply_usual_marks(table[x]) for x in start], request.date_order
    )
    origins = contents.read_times(origin, request.date_order)
    durations = contents.read_durations(table[name])
    leads = contents.read_whole_numbers(table[name])
    if durations is not None:
        leads = durations / np.timedelta64(1, "h")
    if origins is None or leads is None or not 0 <= np.nanmax(abs(leads), initial=-1) < 1e5:
        return reading
    units: dict[str, float | None] = {DURATIONS: None}
    if durations is None:
        units = _possible_units(table, reading, request, origins, leads)
    unit = next(iter(units))
    if not is_named and (unit in {"hour", DURATIONS} or units[unit] is None):
        known = leads[~np.isnan(leads)]
        if durations is None and 100 <= known.max() <= 2400 and (known % 100 < 60).all():
            return reading  # a time of day, such as 630 for 06:30
        # With the origin stated, hours from 1 to 24 give the same times under either reading.
        is_stated = request.issued == tuple(start) and (
            known.min() == 0 or len(units) > 1 or request.step
        )
        if known.min() >= 0 and known.max() <= 24 and not is_stated:
            is_doubtful = not (request.lag or request.issued or request.event or reading.origin)
            if is_doubtful and known.max() > 0:
                notes.append(HOUR_OR_LEAD(column=name, origin=Option("issued", start[0])))
            return reading.with_role(
                [name], "time", "it is read as the time of day", instead_of="time"
            )
    if len(units) > 1 and np.nanmax(abs(leads)) > 0:
        notes.append(
            LEAD_UNIT_ASSUMED(column=name, hours=Option("step", "hour"), days=Option("step", "day"))
        )
    counted = "" if unit == DURATIONS else f", in {unit}s"
    why = f"it is added to the origin to give the time{counted}"
    roles = {name: ("lead", why)} | dict.fromkeys(start, ("origin", "the leads count from it"))
    reading = attrs.evolve(reading, lead_unit=unit)
    for column, (role, reason) in roles.items():
        reading = reading.with_role([column], role, reason, instead_of="time")
    return reading


def unit_in_name(name: str) -> str | None:
    """The unit that a name such as lead_days states."""
    words = normalise_name(name).split("_")
    lengths = [parse_duration(word) for word in words if len(words) > 1]
    return next((unit for unit in _UNITS if parse_duration(unit) in lengths), None)


def _possible_units(
    table: TextTable, reading: Reading, request: Request, origins: Times, leads: Floats
) -> dict[str, float | None]:
    """The one unit that the name, the outcomes or the step settle; or else hours and the others.

    Each comes with its `agreement`. Under the right unit, rows of one time have one outcome.
    """
    if unit := unit_in_name(reading.time[-1]):
        return {unit: None}
    units: dict[str, float | None] = dict.fromkeys(likely_units(origins))
    if (outcomes := table.columns.get(reading.outcome or "")) is not None:
        starts = origins.instants.astype("datetime64[us]")
        units = {x: agreement(starts, leads, shifted(starts, leads, x), outcomes) for x in units}
    confirmed = {unit: share for unit, share in units.items() if (share or 0) > 0.95}
    if len(confirmed) == 1:
        return dict(confirmed)
    possible = {x: share for x, share in units.items() if share is None or x in confirmed}
    if list(possible) == ["hour"]:
        return possible
    stated = [x for x in _UNITS if parse_duration(x) == parse_duration(request.step or "")]
    return {stated[0]: None} if stated else {"hour": None, "day": None}
