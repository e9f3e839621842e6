"""A monitor's door: the forecasts of one call, and outcomes, checked as in an array run."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from betcast.core import columns
from betcast.core.bets import Bets
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Index, Mask
from betcast.forecasts.aligned import AlignedForecasts
from betcast.forecasts.base import Forecast, Kind
from betcast.forecasts.binary import YES_NO
from betcast.inputs.index import shared_index
from betcast.inputs.layout import check_shape, covariate_label, covariate_names
from betcast.monitor.keys import canonical
from betcast.monitor.ledger import Columns

_ONE_ROW = np.ones(1, dtype=bool)


class Arrival(NamedTuple):
    """The rows of one call."""

    kind: Kind | None  #: None if no forecast so far has shown it
    forecasts: Columns  #: by role; none if a role is missing altogether
    covariates: Columns
    counts: Mask  #: the rows with all their forecasts, on which the condition holds

    def columns(self) -> Columns:
        """As a ledger keeps them."""
        found = {"counts": self.counts}
        for group, own in (("forecast:", self.forecasts), ("covariate:", self.covariates)):
            for name, values in own.items():
                found[group + name] = values
        return found

    @classmethod
    def kept(cls, kind: Kind | None, kept: Columns, covariates: Sequence[str]) -> "Arrival":
        """From those `columns`."""
        forecasts = {
            name.removeprefix("forecast:"): x.copy()
            for name, x in kept.items()
            if name.startswith("forecast:")
        }
        unknown = np.full(len(kept["counts"]), np.nan)
        known = {name: kept.get(f"covariate:{name}", unknown).copy() for name in covariates}
        return cls(kind, forecasts, known, kept["counts"].copy())

    def rows(self) -> tuple[Bets, Index]:
        """The rows that count, as parts see them, and which they are."""
        kind, chosen = self.kind, columns.where(self.counts)
        if kind is None or not (count := len(self.counts[chosen])):
            return Bets.of(0, {}, {}), chosen
        forecasts = {role: kind.wrap(x[chosen]) for role, x in self.forecasts.items()}
        return Bets.of(count, forecasts, {k: x[chosen] for k, x in self.covariates.items()}), chosen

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
        labelled, known = {}, {}
        for name in covariate_names(covariates):
            label = covariate_label(name)
            labelled[label] = covariates[name]
            known[name] = _rows(label, columns.finite(label, covariates[name]), count)
        wanted = _ONE_ROW if count is None else np.ones(count, dtype=bool)
        if condition is not True:
            wanted = _rows("condition", columns.binary("condition", condition), count) == 1
        values: dict[str, Array] = {}
        if count is None and kind is YES_NO and all(map(_is_probability, forecasts.values())):
            values = {role: np.array([float(x)]) for role, x in forecasts.items()}
        elif (given := {k: x for k, x in forecasts.items() if not _is_absent(x)}) or not forecasts:
            if count is not None:
                shared_index(given | labelled | {"condition": condition})
            aligned = AlignedForecasts.of(given, kind)
            kind = aligned.kind
            aligned.refuse_doubtful(count or 1)
            for role, x in given.items():
                is_typed = isinstance(x, Forecast)
                values[role] = _rows(role, aligned.checked(role), count, kind.own_axes, is_typed)
                wanted = wanted & kind.present(values[role])
        if kind is None or len(values) < len(forecasts):
            return cls(kind, {}, known, np.zeros(len(wanted), dtype=bool))
        return cls(kind, values, known, wanted)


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


def refuse_other_order(
    given_keys: Column, keys: Sequence[Hashable], given: Mapping[str, Column]
) -> None:
    """Rows go with keys by position. Refuse columns whose labels would pair them otherwise."""
    index = shared_index({"keys": given_keys} | dict(given))
    if index is None or (columns.library(given_keys) == "pandas" and hasattr(given_keys, "index")):
        return  # there are no labels, or the keys are a column of the same frame
    labels = list(map(canonical, index))
    if set(labels) != set(keys) or labels == list(keys):
        return
    for name, values in given.items():
        if shared_index({name: values}) is not None:
            raise ValueError(
                f"the index of {name} holds the keys in another order; align it with .loc[keys], "
                "or pass .to_numpy() to pair them by position"
            )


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


def read_outcomes(kind: Kind | None, keys: Sequence[Hashable], outcomes: Column) -> Floats:
    """An outcome for each key, as numbers. None may be missing."""
    if isinstance(outcomes, Mapping | set | frozenset):
        raise TypeError(f"outcomes must be a column, got a {type(outcomes).__name__}; list them")
    try:
        if kind is None:
            found = np.array([math.nan if _is_absent(x) else 0.0 for x in outcomes])
        else:
            found = kind.read_outcomes("outcomes", outcomes).astype(float)
    except ValueError as error:
        raise ValueError(re.sub(r"at row (\d+)", partial(_with_key, keys), str(error))) from None
    if found.shape != (len(keys),):
        raise ValueError(
            f"outcomes must hold one value for each of {len(keys)} keys, got shape {found.shape}"
        )
    for row in np.flatnonzero(np.isnan(found))[:1]:
        raise ValueError(
            f"outcomes must not be missing, but is at row {row} (key {quoted(keys[row])}); leave "
            "that key out until its outcome comes, or use void if there will be none"
        )
    return found


def _with_key(keys: Sequence[Hashable], place: re.Match[str]) -> str:
    return "".join([place[0], *(f" (key {quoted(x)})" for x in keys[int(place[1]) :][:1])])
