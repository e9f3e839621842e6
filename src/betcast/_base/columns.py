"""Users' columns as NumPy arrays, with NaN for a missing value.

Numeric arrays keep their dtype and memory here. They become float64 a few series at a time.
"""

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betcast._base.text import quoted
from betcast._base.types import Column, Mask

_PIECE = 1 << 16


def library(value: object) -> str:
    """The data library that `value` comes from, found without importing any."""
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((name for name in packages if name in {"pandas", "polars", "xarray"}), "")


def position(index: tuple[int, ...]) -> str:
    """Words for a place in an array with time on its first axis."""
    if not index:
        return ""
    series = f" of series {list(map(int, index[1:]))}" if len(index) > 1 else ""
    return f" at row {index[0]}{series}"


def is_missing(item: object) -> bool:
    """Whether `item` is None or a library's marker for a missing value."""
    return item is None or item is np.ma.masked or type(item).__name__ in {"NAType", "NaTType"}


def numbers(name: str, values: Column, remedy: str = "convert it to numbers") -> NDArray[Any]:
    """`values` as an array of booleans, integers or floats."""
    if isinstance(values, np.ma.MaskedArray):
        kind = float if values.dtype.kind in "biuf" else object
        values = np.ma.filled(values.astype(kind), np.nan)
    elif library(values) in {"pandas", "polars"} and hasattr(values, "to_numpy"):
        values = values.to_numpy()
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length; pad them with NaN") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} must hold numbers, got times; {remedy}")
    items = np.asarray(values, dtype=object)
    result = np.empty(items.shape)
    for index, item in np.ndenumerate(items):
        if is_missing(item):
            result[index] = np.nan
        elif isinstance(item, Real | Decimal | np.bool_):
            result[index] = float(item)
        else:
            raise ValueError(
                f"{name} must hold numbers, got {quoted(item)}{position(index)}; {remedy}"
            )
    return result


def _first(array: NDArray[Any], is_bad: Callable[[NDArray[Any]], Mask]) -> tuple[float, str] | None:
    """The first bad value and its place, found in pieces so that memory stays small."""
    rows = np.atleast_1d(array)
    length = max(1, _PIECE * len(rows) // max(1, rows.size))
    for start in range(0, len(rows), length):
        bad = is_bad(rows[start : start + length])
        if bad.any():
            row, *series = np.argwhere(bad)[0]
            index = (start + row, *series)
            return float(rows[index]), position(index if array.ndim else ())
    return None


def probabilities(name: str, values: Column) -> NDArray[Any]:
    """Probabilities in [0, 1]."""
    array = numbers(name, values)
    if array.size and array.min() >= 0 and array.max() <= 1:
        return array
    if found := _first(array, lambda x: (x < 0) | (x > 1)):
        value, place = found
        if 1 < value < 1 + 1e-6 or -1e-6 < value < 0:
            remedy = "if that is rounding, clip the values to [0, 1] yourself"
        elif 1 < value <= 100:
            remedy = "if these are percent, divide by 100"
        else:
            remedy = "if that is a missing-value code, replace it with NaN"
        raise ValueError(
            f"{name} must hold probabilities in [0, 1], got {value!r}{place}; {remedy}"
        )
    return array


def binary(name: str, values: Column) -> NDArray[Any]:
    """Zeros and ones, or booleans."""
    remedy = "turn labels or amounts into booleans, as in `x == 'yes'` or `x > 0`"
    array = numbers(name, values, remedy)
    if array.dtype.kind != "b" and (
        found := _first(array, lambda x: (x != 0) & (x != 1) & (x == x))
    ):
        raise ValueError(
            f"{name} must hold 0 and 1, or booleans, got {found[0]:g}{found[1]}; "
            f"{remedy}, and mark what is missing with NaN"
        )
    return array


def finite(name: str, values: Column) -> NDArray[Any]:
    """Numbers that are not infinite."""
    array = numbers(name, values)
    if found := _first(array, np.isinf):
        raise ValueError(f"{name} must be finite, got {found[0]}{found[1]}; use NaN if unknown")
    return array


def e_values(values: Column) -> NDArray[np.float64]:
    """E-values: from 0 to infinity, none missing."""
    array = numbers("e_values", values).astype(np.float64)
    if found := _first(array, lambda x: ~(x >= 0)):
        raise ValueError(
            f"e_values must be 0 or more, got {found[0]:g}{found[1]}; pass e-values and not "
            "their logarithms, and 1 for a test without data"
        )
    return array
