"""Users' arrays and frames, taken apart into numbers and the names that go with them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from betcast.core import columns
from betcast.core.text import common_start, quoted
from betcast.core.types import Column


def is_lazy(values: Column) -> bool:
    """Whether `values` is a DataArray that Dask has yet to compute."""
    return columns.library(values) == "xarray" and values.chunks is not None


class RawArray(NamedTuple):
    """A user's array or frame, taken apart."""

    values: Column  #: a NumPy array or a DataArray, with the kind's own axis last
    headings: list[Hashable] | None = None  #: the names along that axis, if it has any
    axes: Sequence[Column] = ()
    name: str | None = None

    @classmethod
    def of(cls, argument: str, data: Column, dim: str | None = None) -> "RawArray":
        """For a kind with an axis of its own. `argument` names `data` in messages."""
        if columns.library(data) == "xarray":
            return cls._of_labelled(argument, data, dim)
        if dim is not None:
            raise ValueError("dim is for xarray input; other arrays have their own axis last")
        headings = None
        if isinstance(data, dict):
            headings = list(data)
            indexes = [x.index for x in data.values() if columns.library(x) == "pandas"]
            if not all(index.equals(indexes[0]) for index in indexes):
                raise ValueError(f"{argument} has columns with different indexes; align them")
            rows = columns.numbers(argument, [columns.numbers(argument, x) for x in data.values()])
            return cls(np.moveaxis(rows, 0, -1), headings, indexes[:1], stem(headings))
        axes = list(getattr(data, "axes", ())) if columns.library(data) == "pandas" else []
        if hasattr(data, "column_names"):
            headings = list(data.column_names)
        elif hasattr(data, "columns") and getattr(data, "ndim", 2) == 2:
            headings = list(data.columns)
        elif axes:  # one row of a frame
            headings = list(axes[0])
        if axes and type(axes[-1]).__name__ == "RangeIndex":  # pandas' stand-ins for names
            headings = None
        values = columns.numbers(argument, data)
        if not values.ndim:
            raise ValueError(f"{argument} must be a list or a table, got {quoted(data)}")
        return cls(values, headings, axes[:-1], stem(headings))

    @classmethod
    def of_column(cls, argument: str, data: Column) -> "RawArray":
        """For one number per row."""
        name = getattr(data, "name", None)
        name = name if isinstance(name, str) else None
        if columns.library(data) == "xarray":
            return cls(data, name=name)
        axes = list(getattr(data, "axes", ())) if columns.library(data) == "pandas" else []
        return cls(columns.numbers(argument, data), None, axes, name)

    @classmethod
    def _of_labelled(cls, argument: str, data: Column, dim: str | None) -> "RawArray":
        if not hasattr(data, "dims") or not isinstance(data.dims, tuple) or not data.dims:
            raise ValueError(f"{argument} must be a DataArray with a dimension, got {quoted(data)}")
        dim = data.dims[-1] if dim is None else dim
        if dim not in data.dims:
            raise ValueError(f"dim must be one of {data.dims}, got {dim!r}")
        headings = list(data[dim].to_numpy()) if dim in data.coords else None
        along = [key for key, coordinate in data.coords.items() if dim in coordinate.dims]
        name = data.name if isinstance(data.name, str) else None
        return cls(data.drop_vars(along).transpose(..., dim), headings, (), name)

    @property
    def width(self) -> int:
        return int(self.values.shape[-1])

    def reordered(self, order: Sequence[int]) -> "RawArray":
        if list(order) == list(range(self.width)):
            return self
        return self._replace(values=self.values[..., list(order)])


def stem(headings: Sequence[Hashable] | None) -> str | None:
    """The forecaster's name in headings such as B365H, B365D and B365A."""
    if not headings or not all(isinstance(heading, str) for heading in headings):
        return None
    start = common_start([str(heading) for heading in headings])
    start = start.removesuffix("0.").rstrip("_-. ")  # levels such as 0.05 begin alike
    return start if len(start) > 1 and any(char.isalpha() for char in start) else None
