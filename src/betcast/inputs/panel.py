"""The door for calls that take many forecasters of one series."""

from collections.abc import Hashable, Mapping

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Column, Floats, Mask
from betcast.forecasts.aligned import AlignedForecasts, refuse_own_outcomes
from betcast.forecasts.base import Kind
from betcast.forecasts.ensemble import MEMBERS
from betcast.inputs.index import shared_index
from betcast.inputs.labelled import check_labels
from betcast.inputs.layout import check_shape


@attrs.frozen(eq=False)
class Panel:
    """Checked outcomes, and forecasts of shape (time, forecaster), with any own axis last."""

    names: list[Hashable]
    kind: Kind
    outcomes: Floats
    forecasts: Floats
    condition: Mask
    weights: Floats | None
    index: Column
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        outcomes: Column,
        field: "Field",
        condition: Column,
        timing: Mapping[str, Column],
        weights: Column = None,
    ) -> "Panel":
        names, forecasts = field.names, field.forecasts
        kind, own = forecasts.kind, forecasts.kind.own_axes
        y = kind.read_outcomes("outcomes", outcomes).astype(float)
        if y.ndim != 1:
            raise ValueError(f"outcomes must be a single column, got shape {y.shape}")
        forecasts.refuse_doubtful(len(y))
        arrays = {label: forecasts.checked(label) for label in forecasts.given}
        for label, array in arrays.items():
            check_shape(label, array, y.shape, own_axes=own)
            if kind == MEMBERS:
                refuse_own_outcomes(label, array, y)
        wanted = columns.binary("condition", True if condition is None else condition)
        check_shape("condition", wanted, y.shape)
        given = {"outcomes": outcomes, "condition": condition, "weights": weights}
        given |= {**forecasts.values, **timing}
        labelled = {name: x for name, x in given.items() if columns.library(x) == "xarray"}
        for name, column in labelled.items():
            if name in arrays and own:
                labelled[name] = column[..., 0]
            check_labels(name, labelled[name], next(iter(labelled.values())))
        # A smaller ensemble is filled up with missing members.
        width = [max(x.shape[-1] for x in arrays.values())] if own else []
        table = np.full((len(arrays), len(y), *width), np.nan)
        for values, array in zip(table, arrays.values(), strict=True):
            values[..., : array.shape[-1] if own else None] = array
        index = shared_index(given | dict(forecasts.given))
        wanted = np.broadcast_to(wanted == 1, y.shape)
        if weights is not None:
            weights = columns.weights("weights", weights).astype(float)
            check_shape("weights", weights, y.shape)
            weights = np.broadcast_to(weights, y.shape)
            wanted = wanted & (weights > 0)
        return cls(names, kind, y, table.swapaxes(0, 1), wanted, weights, index, forecasts.notes)

    def offered(self) -> Mask:
        """Per row and forecaster, whether there is a forecast and the condition holds."""
        return self.condition[:, None] & self.kind.present(self.forecasts)


@attrs.frozen(eq=False)
class Field:
    """Named forecasters, whose values have yet to be checked."""

    names: list[Hashable]
    forecasts: AlignedForecasts

    @classmethod
    def of(cls, forecasts: Column) -> "Field":
        """From a mapping or a data frame."""
        is_mapping = isinstance(forecasts, Mapping)
        names = list(forecasts if is_mapping else getattr(forecasts, "columns", ()))
        if not names:
            raise ValueError(
                "forecasts must be a data frame or a mapping from names to columns, with at least "
                f"one forecaster, got {quoted(forecasts)}"
            )
        if len(set(names)) < len(names):
            raise ValueError(
                f"forecasts must have distinct names, got {quoted(names)}; rename them"
            )
        return cls(
            names, AlignedForecasts.of({f"forecasts[{name!r}]": forecasts[name] for name in names})
        )
