"""The migration of states that were saved in format version 1, which had a record for each row."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from types import SimpleNamespace

import numpy as np

from betcast.confidence_sequences.exact_running import OpenStep
from betcast.core.columns import spread
from betcast.core.types import Array
from betcast.engine.mergers import as_objects
from betcast.monitor.clock import Clock, ticks
from betcast.monitor.history import LossTotals
from betcast.monitor.keys import canonical
from betcast.monitor.open_rows import OpenRows
from betcast.monitor.state import MonitorState
from betcast.persistence.encoding import SavedType
from betcast.persistence.saved_names import RECORDS
from betcast.strategies.batch import OpenBets

_BUILD = {saved.name: saved.build for saved in RECORDS}
_OPEN_STEP = SavedType("OpenStep", OpenStep, "weight waiting count at_issue settled forfeits")


def _named(prefix: str, columns: Mapping[str, object]) -> dict[str, Array]:
    return {prefix + name: np.array(x, dtype=float, ndmin=1) for name, x in columns.items()}


def _open_forecast(
    *,
    bet: SimpleNamespace | None,
    largest_stake: float,
    tickets: list[object],
    terms: Sequence[float] | None,
    step: int,
    row: SimpleNamespace | None = None,
    in_crowd: bool = False,
    call: int = -1,
    weights: Sequence[float] = (),
) -> dict[str, Array | float]:
    """Return the columns of an open row.

    For a yes/no row without a bet, version 1 kept no forecasts, but only the average's `terms`.
    """
    columns: dict[str, Array | float] = {
        "counts": bet is not None or row is not None,
        "stake": float(largest_stake),
        "tickets": as_objects([tickets]),
        "step": step,
        "in_crowd": in_crowd,
        "call": call,
    }
    if bet is not None:
        pair = {"benchmark": bet.benchmark, "challenger": bet.challenger}
        columns |= _named("forecast:", pair) | _named("covariate:", bet.covariates)
    elif row is not None:
        columns |= _named("forecast:", row.forecasts) | _named("covariate:", row.covariates)
        if memory := getattr(row, "memory", None):
            columns["memory"] = np.array([memory])
    elif terms is not None:
        columns["terms"] = np.array([terms], dtype=float)
    return columns | ({"weights": np.array([weights])} if weights else {})


def _state(
    *,
    open: Mapping[Hashable, dict[str, Array | float]],
    steps: Mapping[int, list[list[float] | None]] | None = None,
    **same: object,
) -> MonitorState:
    state: MonitorState = _BUILD["MonitorState"](**same)
    state.batch_label = canonical(state.batch_label)
    for number, (key, columns) in enumerate(open.items(), state.n_forecasts - len(open)):
        state.open_rows.add([canonical(key)], columns | {"number": number})
    state.open_batches = [{} for _ in state.accounts]
    for call, records in (steps or {}).items():
        for batches, fields in zip(state.open_batches, records, strict=True):
            if fields is not None:
                batches[call] = OpenBets(*fields)
    state.losses = LossTotals(since=state.n_outcomes)
    return state


def _ticks(time: object) -> float:
    return float(ticks(np.array([time]))[0])


def _clock(
    *,
    now: object,
    first: object,
    waited: Mapping[Hashable, tuple[object, int, int]],
    held: Mapping[int, SimpleNamespace],
    **same: object,
) -> Clock:
    del same["n_calls"]
    clock: Clock = _BUILD["Clock"](**same)
    starts = {}
    clock.now, clock.first = (None if x is None else _ticks(x) for x in (now, first))
    for call, x in held.items():
        count, starts[call] = len(x.outcomes), clock.n_rows
        known = _named("forecast:", x.forecasts) | _named("covariate:", x.covariates)
        columns: dict[str, Array | float] = {
            **{name: spread(v, x.chosen, count, math.nan) for name, v in known.items()},
            "counts": np.isin(np.arange(count), x.chosen),
            "number": np.arange(clock.n_rows, clock.n_rows + count),
            "period": _ticks(x.period),
            "enters": _ticks(x.enters),
            "outcome": x.outcomes,
            "in_time": x.in_time,
        }
        clock.held.add(range(clock.n_rows, clock.n_rows + count), columns)
        clock.n_rows += count
    clock.waited = OrderedDict(
        (canonical(key), (_ticks(issued), starts.get(call, 0) + row))
        for key, (issued, call, row) in waited.items()
    )
    clock.overdue = dict.fromkeys(map(canonical, clock.overdue))
    return clock


#: What builds each record that has changed since. None of them converts its fields on reading.
BUILDERS: dict[str, Callable[..., object]] = {
    "MonitorState": _state,
    "OpenForecast": _open_forecast,
    "Clock": _clock,
    "RunningAverage": _BUILD["RunningAverage"],
    "Alarm": _BUILD["Alarm"],
    "OpenStep": _OPEN_STEP.build,
    **dict.fromkeys(["Bet", "SavedRow", "Held"], SimpleNamespace),
}


def convert_tickets(open_rows: OpenRows) -> None:
    """Turn migrated tickets, which are objects, into the pairs of floats of a `KernelMerger`."""
    if (tickets := open_rows.columns.get("tickets")) is not None:
        slots = open_rows.index(open_rows.keys)
        open_rows.columns["tickets"] = pairs = np.zeros((*tickets.shape, 2))
        pairs[slots] = tickets[slots].tolist()
