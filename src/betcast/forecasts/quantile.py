"""Quantiles at fixed levels, as forecast hubs collect them."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy.special import ndtri

from betcast.core import checks, columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Mask
from betcast.forecasts.base import Kind
from betcast.forecasts.headings import named_levels, refuse_other_levels
from betcast.forecasts.raw_array import RawArray
from betcast.forecasts.real import Atoms, RealForecast

#: The levels that forecast hubs collect.
HUB_LEVELS = (0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99)
#: Levels that differ by less than this are one level, written in two ways.
_SAME = 1e-7


@attrs.frozen
class Levels(Kind):
    """A quantile for each level, for an outcome that is a number."""

    levels: tuple[float, ...]

    name = "quantile"
    words = "quantiles"

    def check(self, name: str, values: Column) -> Array:
        array = columns.numbers(name, values)
        if found := columns.first_bad(array, lambda x: np.isinf(x).any(axis=-1), own_axes=1):
            raise ValueError(f"{name} has an infinite quantile{found[1]}; use NaN if it is unknown")
        if found := columns.first_bad(array, lambda x: _falls(x).any(axis=-1), own_axes=1):
            row, at = found[0].tolist(), int(np.argmax(_falls(found[0])))
            raise ValueError(
                f"{name} has crossing quantiles{found[1]}: {row[at]!r} at level "
                f"{self.levels[at]:g} is above {row[at + 1]!r} at level {self.levels[at + 1]:g}; "
                "check that the columns go with the levels, or else sort each row"
            )
        return array

    def wrap(self, values: Floats) -> "Quantiles":
        return Quantiles.of_checked(self, values)

    def order_of(self, other: Kind, name: str, first: str) -> None:
        assert isinstance(other, Levels)
        for has, lacks, own, theirs in ((name, first, other, self), (first, name, self, other)):
            for level in own.levels:
                if _place(level, theirs.levels) is None:
                    raise ValueError(
                        f"{name} and {first} must have the same levels, but {has} has "
                        f"{level:g} and {lacks} does not; keep the levels that both have"
                    )


def _falls(values: Array) -> Mask:
    return values[..., 1:] < values[..., :-1]


def _place(level: float, levels: Sequence[float]) -> int | None:
    return next((at for at, other in enumerate(levels) if abs(other - level) < _SAME), None)


def read_levels(levels: Iterable[float]) -> list[float]:
    """Distinct levels in (0, 1), in the order given."""
    checks.ordered("levels", levels)
    found: list[float] = []
    for level in checks.sequence("levels", levels):
        try:
            number = checks.number("each level", level, 0, 1, "()")
        except ValueError as error:
            raise ValueError(f"{error}; for the 5% quantile pass 0.05") from None
        if _place(number, found) is not None:
            raise ValueError(f"levels must be distinct, got {number:g} twice")
        found.append(float(str(level)) if isinstance(level, np.floating) else number)
    if not found:
        raise ValueError("levels must hold at least one level, got none")
    return found


class Quantiles(RealForecast):
    """Quantiles of each outcome, at levels that are the same on every row.

    Equal quantiles are ordinary, and crossing ones are refused. A row that lacks any of its
    quantiles has no forecast. The columns are kept in the order of their levels.

    Args:
        values: A frame or an array of shape (time, ..., level); a column, if there is one level;
            or a SciPy distribution whose parameters are columns.
        levels: The level of each column. Columns with names such as 0.05, "q0.05" or "5%" need
            none, and go by their names.
        dim: For a DataArray, the levels' dimension; by default its last.
        name: What results call the forecaster; by default what its columns' names begin with.

    Examples:
        >>> from scipy import stats
        >>> Quantiles(stats.norm([0, 10]), levels=[0.1, 0.5, 0.9]).values.round(2).tolist()
        [[-1.28, 0.0, 1.28], [8.72, 10.0, 11.28]]
    """

    kind: Levels

    def __init__(
        self,
        values: Column,
        levels: Iterable[float] | float | None = None,
        *,
        dim: str | None = None,
        name: str | None = None,
    ) -> None:
        wanted = None
        if levels is not None:
            wanted = read_levels(levels if isinstance(levels, Iterable) else [levels])
        given = _given(values, wanted, dim)
        named = named_levels(given.headings)
        own = named or wanted
        if own is None:
            raise ValueError("Quantiles needs the level of each column; pass levels=[0.05, ...]")
        if wanted is not None and len(wanted) != given.width:
            raise ValueError(
                f"levels must have one entry for each of the {given.width} columns of "
                f"Quantiles, got {len(wanted)}; the levels lie along the last axis"
            )
        if named is None:
            refuse_other_levels(given.headings, own)
        for level in wanted or ():
            if _place(level, own) is None:
                raise ValueError(
                    f"levels has {level:g}, but the columns are named {quoted(given.headings)}; "
                    "leave out levels, or pass the values without their names"
                )
        order = np.argsort(own).tolist()
        self._read(Levels(tuple(sorted(wanted or own))), given.reordered(order), name)

    @classmethod
    def from_distribution(
        cls, distribution: object, levels: Iterable[float], *, name: str | None = None
    ) -> "Quantiles":
        """The quantiles of a SciPy distribution, whose parameters may be columns."""
        if not _inverse(distribution):
            raise TypeError(f"distribution must have ppf or icdf, got {quoted(distribution)}")
        return cls(distribution, levels, name=name)

    @property
    def levels(self) -> Floats:
        """The levels, in ascending order."""
        return np.array(self.kind.levels)

    def place(self, level: float) -> int:
        """The column that holds the quantile at `level`."""
        found = _place(level, self.kind.levels)
        if found is None:
            raise ValueError(
                f"the score needs the quantile at level {level:.7g}, but the forecasts have "
                f"{', '.join(f'{x:g}' for x in self.kind.levels)}; choose among those"
            )
        return found

    @property
    def atoms(self) -> Atoms:
        """Each quantile holds the mass between the midpoints of the levels."""
        levels = self.levels
        edges = np.concatenate([[0.0], (levels[1:] + levels[:-1]) / 2, [1.0]])
        return Atoms(self.values, edges[1:] - edges[:-1])

    def quantile(self, level: Floats) -> Floats:
        """Between and beyond the levels, the law is a piece of a normal one.

        Where no quantile is below 0, none of the tail is.
        """
        levels = self.levels
        if len(levels) < 2:
            raise ValueError("one quantile says too little of an outcome's law; give two or more")
        left = np.clip(levels.searchsorted(level) - 1, 0, len(levels) - 2)
        low, high = (np.take_along_axis(self.values, x[..., None], -1) for x in (left, left + 1))
        scores = ndtri(levels)
        share = (ndtri(np.maximum(level, 1e-300)) - scores[left]) / np.diff(scores)[left]
        found = low[..., 0] + share * (high - low)[..., 0]
        return np.asarray(np.where(self.values[..., 0] >= 0, np.maximum(found, 0.0), found))


def _inverse(distribution: object) -> Column:
    """The quantile function of one of SciPy's distributions, or None for anything else."""
    if columns.library(distribution):
        return None
    return getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)


def _given(values: Column, levels: list[float] | None, dim: str | None) -> RawArray:
    if (inverse := _inverse(values)) and levels is not None:
        parameters = [*getattr(values, "args", ()), *getattr(values, "kwds", {}).values()]
        axes = [x.axes for x in parameters if columns.library(x) == "pandas"]
        if any(not one[0].equals(axes[0][0]) for one in axes):
            raise ValueError("the distribution's parameters have different indexes; align them")
        table = np.stack([inverse(level) for level in levels], axis=-1)
        return RawArray(table, axes=axes[0] if axes else ())
    if inverse:
        return RawArray(np.empty(0))
    is_column = not isinstance(values, dict) and dim is None and levels and len(levels) == 1
    if is_column and np.ndim(values) <= 1 and np.shape(values) != (1,):
        given = RawArray.of_column("Quantiles", values)
        if columns.library(values) == "xarray":
            return given._replace(values=values.expand_dims("level", axis=-1))
        return given._replace(values=given.values[..., None])
    return RawArray.of("Quantiles", values, dim)
