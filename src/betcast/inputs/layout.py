"""Which columns a table has, and the rule by which each is checked."""

from collections.abc import Mapping

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column
from betcast.forecasts.base import Kind


@attrs.frozen
class Layout:
    """The names of a table's columns, which are also what messages call them."""

    kind: Kind
    roles: tuple[str, ...]
    covariates: tuple[str, ...] = ()
    outcomes: str = "outcomes"
    #: Whether the outcomes and forecasts are our own results, and so need no check.
    is_derived: bool = False

    def own_axes(self, name: str) -> int:
        """How many of the column's last axes belong to a single value."""
        return self.kind.own_axes if name in self.roles else 0

    def check(self, name: str, values: Column) -> Array:
        """One column, converted and checked."""
        if self.is_derived and (name == self.outcomes or name in self.roles):
            return np.asarray(values)
        if name == self.outcomes:
            return self.kind.read_outcomes(name, values)
        if name in self.roles:
            return self.kind.check(name, values)
        rules = {"condition": columns.binary, "weights": columns.weights}
        return rules.get(name, columns.finite)(name, values)

    @property
    def kept(self) -> set[str]:
        """The columns that a derived table takes over, where they exist."""
        return {"weights", *map(covariate_label, self.covariates)}


def covariate_label(name: str) -> str:
    """The key of a covariate among the columns."""
    return f"covariates[{name!r}]"


def covariate_names(covariates: Column) -> tuple[str, ...]:
    """The sorted names in a mapping or data frame of covariates."""
    if covariates is None:
        return ()
    names: Column = getattr(covariates, "columns", covariates)
    if (names is covariates and not isinstance(covariates, Mapping)) or not all(
        isinstance(name, str) for name in names
    ):
        raise TypeError(
            f"covariates must map names to values, as in {{'eta': eta}}, got {quoted(covariates)}"
        )
    return tuple(sorted(names))


def check_shape(
    name: str, array: Array, shape: tuple[int, ...], like: str = "outcomes", own_axes: int = 0
) -> None:
    """Refuse an array that is neither a single value nor of `shape`, apart from its own axes."""
    found = array.shape[: array.ndim - own_axes]
    if found and found != shape:
        own = f", before its own axis of {array.shape[-1]}" if own_axes else ""
        remedy = "give one value per row, with NaN where there is none"
        if (
            not own_axes
            and found[:-1] == shape
            and name.startswith(("bench", "chall", "forecasts"))
        ):
            remedy += ", or wrap a table in Categorical, Quantiles or Ensemble"
        raise ValueError(
            f"{name} must have the length and shape of {like}, {shape}, got {found}{own}; {remedy}"
        )
