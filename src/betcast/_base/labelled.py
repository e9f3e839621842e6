"""xarray input: coordinates are kept, and Dask arrays stay lazy."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from betcast._base import columns
from betcast._base.extras import require
from betcast._base.schedule import Schedule, Timetable, schedule_of
from betcast._base.table import ArrayTable, Computation, Output, checked_column, path_times
from betcast._base.types import Column


@attrs.frozen(eq=False)
class LabelledTable:
    """DataArrays with the same dimensions and coordinates. Values are checked when computed."""

    arrays: Mapping[str, Any]
    constants: Mapping[str, NDArray[Any]]
    covariates: tuple[str, ...]
    schedule: Schedule
    dim: str

    @classmethod
    def of(
        cls,
        given: Mapping[str, Column],
        covariates: tuple[str, ...],
        lag: int,
        timing: Mapping[str, Column],
        dim: str | None,
    ) -> Self:
        xr = require("xarray", "xarray")
        arrays = {name: x for name, x in given.items() if isinstance(x, xr.DataArray)}
        for name, values in given.items():
            if name not in arrays and (name == "outcomes" or np.ndim(values)):
                raise TypeError(
                    f"{name} must be a DataArray, as other arguments are, so that its "
                    f"coordinates can be checked; got {type(values).__name__}"
                )
        outcomes = arrays["outcomes"]
        if dim is None:
            dim = outcomes.dims[0] if outcomes.ndim == 1 else "time"
        if dim not in outcomes.dims:
            raise ValueError(f"dim must name the time axis, one of {outcomes.dims}, got {dim!r}")
        for name, values in {**timing, **arrays}.items():
            if isinstance(values, xr.DataArray):
                check_labels(name, values, outcomes)
        schedule = schedule_of(outcomes.sizes[dim], lag, **timing)
        constants = {name: checked_column(name, given[name]) for name in given.keys() - arrays}
        return cls(arrays, constants, covariates, schedule, dim)

    @property
    def times(self) -> Any:
        return path_times(self.schedule, self.arrays["outcomes"].indexes.get(self.dim))

    def snapshot(self) -> Self:
        return attrs.evolve(self, arrays={name: x.copy() for name, x in self.arrays.items()})

    def map(self, compute: Computation, outputs: Sequence[Output]) -> dict[str, Any]:
        xr, dim = require("xarray", "xarray"), self.dim
        arrays = [
            x if dim in x.dims else x.expand_dims({dim: self.schedule.n})
            for x in self.arrays.values()
        ]
        is_lazy = any(x.chunks is not None for x in arrays)
        empty = attrs.evolve(self, arrays=dict.fromkeys(self.arrays))
        results = xr.apply_ufunc(
            partial(empty._map_chunk if is_lazy else empty._map_block, compute, outputs),
            *(x if x.chunks is None else _whole_series(x, dim) for x in arrays),
            input_core_dims=[[dim]] * len(arrays),
            output_core_dims=[[dim] if output.per_row else [] for output in outputs],
            exclude_dims={dim},
            keep_attrs=False,
            dask="parallelized",
            output_dtypes=[output.dtype for output in outputs],
            dask_gufunc_kwargs={
                "output_sizes": {dim: self.schedule.n_settled}
                if any(output.per_row for output in outputs)
                else {},
                "allow_rechunk": True,
            },
        )
        along = {k: c for k, c in self.arrays["outcomes"].coords.items() if dim in c.dims}
        if isinstance(self.schedule, Timetable):
            along = {k: c.isel({dim: self.schedule.user_rows()}) for k, c in along.items()}
        return {
            name: (x.assign_coords(along).transpose(dim, ...) if per_row else x).rename(name)
            for (name, _, per_row), x in zip(outputs, results, strict=True)
        }

    def _map_chunk(self, *arguments: Any) -> tuple[NDArray[Any], ...]:
        try:
            return self._map_block(*arguments)
        except ValueError as error:
            raise ValueError(f"{error} (series are counted within their Dask chunk)") from error

    def _map_block(
        self, compute: Computation, outputs: Sequence[Output], *blocks: NDArray[Any]
    ) -> tuple[NDArray[Any], ...]:
        arrays = {
            name: checked_column(name, np.moveaxis(block, -1, 0))
            for name, block in zip(self.arrays, np.broadcast_arrays(*blocks), strict=True)
        }
        table = ArrayTable({**arrays, **self.constants}, self.covariates, self.schedule)
        results = table.map(compute, outputs)
        return tuple(
            np.moveaxis(results[name], 0, -1) if per_row else np.asarray(results[name])
            for name, _, per_row in outputs
        )


def is_labelled(given: Mapping[str, Column]) -> bool:
    """Whether any of the columns comes from xarray."""
    return any(columns.library(values) == "xarray" for values in given.values())


def _whole_series(array: Any, dim: str) -> Any:
    """`array` in chunks that span all of time, and are not much larger for it."""
    if len(array.chunksizes[dim]) == 1:
        return array
    return array.chunk({name: -1 if name == dim else "auto" for name in array.dims})


def check_labels(name: str, array: Any, outcomes: Any) -> None:
    """Refuse a DataArray whose dimensions or coordinates are not those of the outcomes."""
    for dim, size in array.sizes.items():
        if outcomes.sizes.get(dim) != size:
            raise ValueError(
                f"{name} has dimension {dim!r} of size {size}, but outcomes has "
                f"{dict(outcomes.sizes)}; align them, or broadcast the outcomes"
            )
    for key, coordinate in array.coords.items():
        if key in outcomes.coords and not coordinate.variable.broadcast_equals(
            outcomes.coords[key].variable
        ):
            raise ValueError(
                f"{name} and outcomes disagree in the coordinate {key!r}; "
                "align them with xarray.align, or drop the coordinate if it does not matter"
            )
