"""The door for calls that take many forecasters of one series."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from betcast._base import columns
from betcast._base.labelled import check_labels
from betcast._base.table import check_shape, shared_index
from betcast._base.text import quoted
from betcast._base.types import Column, Floats, Mask


@attrs.frozen(eq=False)
class Panel:
    """Checked outcomes, and forecasts of shape (time, forecaster)."""

    names: list[Hashable]
    outcomes: Floats
    forecasts: Floats
    condition: Mask
    index: Any

    @classmethod
    def of(
        cls, outcomes: Column, forecasts: Any, condition: Column, timing: Mapping[str, Column]
    ) -> "Panel":
        named = _named_columns(forecasts)
        given = {f"forecasts[{name!r}]": column for name, column in named.items()}
        y = columns.binary("outcomes", outcomes).astype(float)
        if y.ndim != 1:
            raise ValueError(f"outcomes must be a single column, got shape {y.shape}")
        arrays = {label: columns.probabilities(label, column) for label, column in given.items()}
        arrays["condition"] = columns.binary("condition", True if condition is None else condition)
        for label, array in arrays.items():
            check_shape(label, array, y.shape)
        given = {"outcomes": outcomes, "condition": condition, **given, **timing}
        labelled = {name: x for name, x in given.items() if columns.library(x) == "xarray"}
        for name, column in labelled.items():
            check_labels(name, column, next(iter(labelled.values())))
        wanted = np.broadcast_to(arrays.pop("condition") == 1, y.shape)
        table = np.array([np.broadcast_to(x, y.shape) for x in arrays.values()], dtype=float).T
        return cls(list(named), y, table, wanted, shared_index(given))


def _named_columns(forecasts: Any) -> dict[Hashable, Column]:
    """The columns of a mapping or a data frame."""
    is_mapping = isinstance(forecasts, Mapping)
    names = list(forecasts if is_mapping else getattr(forecasts, "columns", ()))
    if not names:
        raise ValueError(
            f"forecasts must be a data frame or a mapping from names to columns, with at least "
            f"one forecaster, got {quoted(forecasts)}"
        )
    if len(set(names)) < len(names):
        raise ValueError(f"forecasts must have distinct names, got {quoted(names)}; rename them")
    return {name: forecasts[name] for name in names}
