"""A monitor's door: the forecasts of one call, and an outcome, checked as in an array run."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from betcast.core import columns
from betcast.core.bets import Bets
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Index
from betcast.forecasts.base import Forecast, Kind
from betcast.forecasts.binary import YES_NO
from betcast.forecasts.lineup import Lineup
from betcast.inputs.index import shared_index
from betcast.inputs.layout import check_shape, covariate_label, covariate_names

_ONE_ROW = np.ones(1, dtype=bool)


class Arrival(NamedTuple):
    """The rows of one call."""

    kind: Kind | None  #: None if no forecast so far has shown it
    covariates: tuple[str, ...]
    rows: Bets  #: those with all their forecasts, on which the condition holds
    chosen: Index  #: which they are

    @classmethod
    def of(
        cls,
        count: int | None,
        kind: Kind | None,
        forecasts: Mapping[str, Column],
        condition: Column,
        covariates: Column,
    ) -> "Arrival":
        """For `count` rows, or with None for single values. `kind` is that of earlier rows."""
        names = covariate_names(covariates)
        labelled = {covariate_label(name): covariates[name] for name in names} if names else {}
        known = {
            name: _rows(label, columns.finite(label, x), count)
            for name, (label, x) in zip(names, labelled.items(), strict=True)
        }
        wanted = _ONE_ROW if count is None else np.ones(count, dtype=bool)
        if condition is not True:
            wanted = _rows("condition", columns.binary("condition", condition), count) == 1
        values: dict[str, Array] = {}
        if count is None and kind is YES_NO and all(map(_is_probability, forecasts.values())):
            values = {role: np.array([x], dtype=float) for role, x in forecasts.items()}
        elif (given := {k: x for k, x in forecasts.items() if not _is_absent(x)}) or not forecasts:
            if count is not None:
                shared_index(given | labelled | {"condition": condition})
            lineup = Lineup.of(given, kind)
            kind = lineup.kind
            lineup.refuse_doubtful(count or 1)
            for role, x in given.items():
                is_typed = isinstance(x, Forecast)
                values[role] = _rows(role, lineup.checked(role), count, kind.own_axes, is_typed)
                wanted = wanted & kind.present(values[role])
        if kind is None or len(values) < len(forecasts):
            return cls(kind, names, Bets.of(0, {}, {}), np.zeros(0, dtype=np.int64))
        chosen = columns.where(wanted)
        rows = Bets.of(
            np.count_nonzero(wanted),
            {role: kind.wrap(x[chosen]) for role, x in values.items()},
            {name: x[chosen] for name, x in known.items()},
        )
        return cls(kind, names, rows, chosen)


def _is_absent(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return columns.is_missing(value)


def _is_probability(value: object) -> bool:
    return isinstance(value, (int, float)) and 0 <= value <= 1


def _rows(
    name: str, array: Array, count: int | None, own_axes: int = 0, may_be_row: bool = False
) -> Array:
    """A copy of `array` with an entry for each row, which later changes cannot reach."""
    own = array.shape[array.ndim - own_axes :]
    if count is not None:
        check_shape(name, array, (count,), "keys", own_axes)
    elif array.shape != own and not (may_be_row and array.shape == (1, *own)):
        what = "forecast" if may_be_row else "number"
        raise ValueError(f"{name} must be a single {what}, got shape {array.shape}")
    rows = np.empty((1 if count is None else count, *own))
    rows[:] = array
    return rows


def read_outcome(kind: Kind | None, outcome: object) -> float:
    """One outcome, as a number. Until the kind is known nothing is bet, and any will do."""
    if kind is YES_NO and isinstance(outcome, (int, float)) and outcome in (0, 1):
        return float(outcome)
    if _is_absent(outcome):
        raise ValueError(f"outcome must not be missing, got {outcome}; use void if there is none")
    array = np.zeros(()) if kind is None else kind.read_outcomes("outcomes", outcome)
    if array.ndim or np.isnan(array):
        raise ValueError(f"outcome must be a single value, got {quoted(outcome)}")
    return float(array)
