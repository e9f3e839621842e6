"""Probabilities of several classes."""

from collections.abc import Hashable, Iterable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from betcast.core import checks, columns
from betcast.core.extras import require
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Ints, Mask
from betcast.forecasts.base import Forecast, Kind
from betcast.forecasts.headings import columns_of
from betcast.forecasts.raw_array import RawArray, is_lazy

#: A sum this close to 1 is left as it is.
_EXACT = 1e-12


@attrs.frozen
class Classes(Kind):
    """A probability for each label, for an outcome that is one of them."""

    labels: tuple[Hashable, ...]

    name = "categorical"
    words = "probabilities of classes"
    is_real = False

    def check(self, name: str, values: Column) -> Array:
        array = columns.numbers(name, values)
        if found := columns.first_bad(array, lambda x: ((x < 0) | (x > 1)).any(-1), own_axes=1):
            raise ValueError(
                f"{name} must hold probabilities in [0, 1], got {quoted(found[0].tolist())}"
                f"{found[1]}; divide percent by 100, read decimal odds with Categorical.from_odds, "
                "and mark what is missing with NaN"
            )
        # Rounding each probability to two decimals moves their sum by this much at most.
        allowed = min(0.005 * len(self.labels), 0.05) + 1e-6
        if found := columns.first_bad(array, lambda x: abs(_sums(x) - 1) > allowed, own_axes=1):
            raise ValueError(
                f"{name} has probabilities that sum to {_sums(found[0]):.6g}{found[1]}; give a "
                "column for every class, or divide each row by its sum if that is what you mean"
            )
        sums = _sums(array)[..., None]
        inexact = abs(sums - 1) > _EXACT
        return array / np.where(inexact, sums, 1.0) if inexact.any() else array

    def wrap(self, values: Floats) -> "Categorical":
        return Categorical.of_checked(self, values)

    def read_outcomes(self, name: str, values: Column) -> Floats:
        """Each outcome's place among the labels."""
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data.astype(object))
        elif columns.library(values) in {"pandas", "polars"} and hasattr(values, "to_numpy"):
            values = values.to_numpy()
        array = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
        places = {label: float(place) for place, label in enumerate(self.labels)}

        def place_of(item: Hashable) -> float:
            if isinstance(item, Hashable) and item in places:
                return places[item]
            return np.nan if columns.is_missing(item) or item != item else -1.0

        codes = np.fromiter(map(place_of, array.ravel().tolist()), float).reshape(array.shape)
        for index in np.argwhere(codes < 0)[:1]:
            item = array[tuple(index)]
            item = item.item() if isinstance(item, np.generic) else item
            raise ValueError(
                f"{name} has the unknown label {quoted(item)}{columns.position(tuple(index))}; "
                f"the forecasts' labels are {quoted(list(self.labels), 120)}, so mend it, pass "
                "labels=... to Categorical, or mark a missing outcome with None"
            )
        return codes

    def show_outcomes(self, outcomes: Floats) -> Ints:
        return outcomes.astype(np.int64)

    def order_of(self, other: Kind, name: str, first: str) -> list[int] | None:
        assert isinstance(other, Classes)
        if set(other.labels) != set(self.labels):
            raise ValueError(
                f"{name} and {first} must have the same labels, got {quoted(list(other.labels))} "
                f"and {quoted(list(self.labels))}; pass labels=... to both, to say which class "
                "each column stands for"
            )
        return None if other == self else [other.labels.index(label) for label in self.labels]


def _sums(probabilities: Array) -> Floats:
    sums: Floats = probabilities @ np.ones(probabilities.shape[-1])
    return sums


class Categorical(Forecast):
    """Probabilities of two or more classes. The outcomes are then the classes' labels.

    A row that sums to 1 within rounding (0.005 for each class, and 0.05 at most) is rescaled,
    with a note. A row that lacks any of its probabilities has no forecast.

    Args:
        probabilities: A frame or an array of shape (time, ..., class).
        labels: The label of each column, in the order that ranks the classes for `"rps"`. By
            default the columns' names, or else 0, 1, 2 and so on. Columns whose names are the
            labels, or hold them as `"B365H"` holds `"H"`, go by their names.
        dim: For a DataArray, the classes' dimension; by default its last.
        name: What results call the forecaster; by default what its columns' names begin with.

    Examples:
        >>> Categorical.from_odds([[2, 4, 4]], labels=["H", "D", "A"]).probabilities.tolist()
        [[0.5, 0.25, 0.25]]
    """

    kind: Classes

    def __init__(
        self,
        probabilities: Column,
        labels: Iterable[Hashable] | None = None,
        *,
        dim: str | None = None,
        name: str | None = None,
    ) -> None:
        self._read_classes(RawArray.of("Categorical", probabilities, dim), labels, name)

    @classmethod
    def from_odds(
        cls,
        odds: Column,
        labels: Iterable[Hashable] | None = None,
        *,
        dim: str | None = None,
        name: str | None = None,
    ) -> "Categorical":
        """From decimal odds: 1 / odds over their sum, which takes out the bookmaker's margin."""
        given = RawArray.of("odds", odds, dim)
        if columns.library(given.values) == "xarray":
            chances = require("xarray", "xarray").apply_ufunc(
                _implied,
                given.values,
                input_core_dims=[given.values.dims[-1:]],
                output_core_dims=[given.values.dims[-1:]],
                dask="parallelized",
                output_dtypes=[float],
                dask_gufunc_kwargs={"allow_rechunk": True},
            )
        else:
            chances = _implied(given.values)
        forecast = object.__new__(cls)
        forecast._read_classes(given._replace(values=chances), labels, name)
        return forecast

    def _read_classes(
        self, given: RawArray, labels: Iterable[Hashable] | None, name: str | None
    ) -> None:
        own = given.headings or range(given.width)
        found = _read_labels(own if labels is None else labels, given.width)
        if labels is not None and given.headings:
            order, in_turn = columns_of(found, given.headings), list(range(given.width))
            if order != in_turn:
                pairs = zip(order or in_turn, found, strict=True)
                words = ", ".join(f"{quoted(given.headings[at])} as {quoted(x)}" for at, x in pairs)
                how = "by name" if order else "in order, as their names do not tell"
                self.notes += (f"Columns were matched to the labels {how}: {words}.",)
                given = given.reordered(order or in_turn)
        self._read(Classes(found), given, name)
        whose = f" of {quoted(self.name)}" if self.name else ""
        if is_lazy(given.values):
            self.notes += (f"Probabilities{whose} that sum to 1 within rounding are rescaled.",)
        elif (errors := abs(_sums(np.asarray(given.values)) - 1))[errors > _EXACT].size:
            self.notes += (
                f"Rescaled the probabilities{whose} to sum to 1 on "
                f"{np.count_nonzero(errors > _EXACT):,} of {errors.size:,} rows, which were off "
                f"by up to {np.nanmax(errors):.2g}.",
            )

    @property
    def probabilities(self) -> Floats:
        """The probabilities, in the order of the labels."""
        return self.values

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The classes' labels."""
        return self.kind.labels

    def indicators(self, outcome: ArrayLike) -> Mask:
        """True at the class that happened, given each outcome's place among the labels.

        Labels that are text may stand for their places.
        """
        places = np.asarray(outcome)
        if places.dtype.kind not in "biuf":
            places = self.kind.read_outcomes("outcome", outcome)
        happened: Mask = places[..., None] == np.arange(len(self.labels))
        if np.count_nonzero(happened) < places.size:
            raise ValueError(
                f"outcome must hold places among the labels, from 0 to {len(self.labels) - 1}"
            )
        return happened


def _implied(odds: Array) -> Floats:
    if found := columns.first_bad(odds, lambda x: ((x <= 1) | np.isinf(x)).any(-1), own_axes=1):
        raise ValueError(
            f"odds must be finite and above 1, got {quoted(found[0].tolist())}{found[1]}; decimal "
            "odds include the stake, so convert any others, and mark what is missing with NaN"
        )
    inverse = 1 / odds.astype(np.float64)
    most = 1.5 + 0.05 * odds.shape[-1]
    if found := columns.first_bad(inverse, lambda x: (_sums(x) < 0.6) | (_sums(x) > most), 1):
        raise ValueError(
            f"odds imply probabilities that sum to {_sums(found[0]):.3g}{found[1]}, where a "
            "bookmaker's sum to a little over 1; give decimal odds, and a column for every class"
        )
    sums = _sums(inverse)[..., None]
    return inverse / np.where(np.isnan(sums), 1.0, sums)


def _read_labels(labels: Iterable[Hashable], width: int) -> tuple[Hashable, ...]:
    checks.ordered("labels", labels)
    found = tuple(
        x.item() if isinstance(x, np.generic) else x for x in checks.sequence("labels", labels)
    )
    if len(found) != width or width < 2:
        raise ValueError(
            f"Categorical needs two or more columns and a label for each, got {width} and "
            f"{len(found)}; the classes lie along the last axis"
        )
    if any(columns.is_missing(x) or x != x for x in found) or len(set(found)) < width:
        raise ValueError(f"labels must be distinct and not missing, got {quoted(list(found))}")
    if any(isinstance(x, tuple) for x in found):
        raise ValueError(f"labels must be single values, got {quoted(list(found))}; make them text")
    return found
