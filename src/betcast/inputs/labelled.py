"""xarray input: coordinates are kept, and Dask arrays stay lazy."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Self

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.extras import require
from betcast.core.messages import Message, as_message
from betcast.core.types import Array, Column
from betcast.inputs.index import shared_index
from betcast.inputs.layout import Layout
from betcast.inputs.table import ArrayTable, Computation, Output
from betcast.timing.keywords import Timing
from betcast.timing.schedule import Schedule

#: What results per row call the time dimension, while those per place have its own name.
_ROWS = "betcast rows"


@attrs.frozen(eq=False)
class LabelledTable:
    """DataArrays with the same dimensions and coordinates. Values are checked when computed."""

    arrays: Mapping[str, Column]
    constants: Mapping[str, Array]
    layout: Layout
    schedule: Schedule
    dim: str

    @classmethod
    def of(
        cls,
        given: Mapping[str, Column],
        layout: Layout,
        timing: Timing,
        dim: str | None,
    ) -> Self:
        xr = require("xarray", "xarray")
        arrays = {name: x for name, x in given.items() if isinstance(x, xr.DataArray)}
        for name, values in given.items():
            is_single = name not in arrays and np.ndim(values) == layout.own_axes(name)
            if name not in arrays and (name == layout.outcomes or not is_single):
                raise TypeError(
                    f"{name} must be a DataArray, as other arguments are, so that its "
                    f"coordinates can be checked; got {type(values).__name__}"
                )
        outcomes = arrays[layout.outcomes]
        if dim is None:
            dim = outcomes.dims[0] if outcomes.ndim == 1 else "time"
        if dim not in outcomes.dims:
            raise ValueError(f"dim must name the time axis, one of {outcomes.dims}, got {dim!r}")
        for name, values in {**timing.columns, **arrays}.items():
            if isinstance(values, xr.DataArray):
                check_labels(name, values, outcomes, layout.own_axes(name))
                if layout.own_axes(name):  # two ensembles may call theirs by one name
                    arrays[name] = values.rename({values.dims[-1]: f"betcast {name}"})
        _check_among(arrays)
        schedule = timing.schedule(outcomes.sizes[dim], shared_index(arrays | timing.columns, dim))
        constants = {name: layout.check(name, given[name]) for name in given.keys() - arrays}
        return cls(arrays, constants, layout, schedule, dim)

    def derived(self, layout: Layout, results: Mapping[str, Column]) -> Self:
        kept = layout.kept
        arrays = {name: x for name, x in self.arrays.items() if name in kept} | dict(results)
        constants = {name: x for name, x in self.constants.items() if name in kept}
        return attrs.evolve(self, arrays=arrays, constants=constants, layout=layout)

    def map(self, compute: Computation, outputs: Sequence[Output]) -> dict[str, Column]:
        xr, dim, schedule = require("xarray", "xarray"), self.dim, self.schedule
        cores = [[dim] + [f"betcast {name}"] * self.layout.own_axes(name) for name in self.arrays]
        arrays = [
            x if dim in x.dims else x.expand_dims({dim: schedule.n}) for x in self.arrays.values()
        ]
        is_lazy = any(x.chunks is not None for x in arrays)
        empty = attrs.evolve(self, arrays=dict.fromkeys(self.arrays))
        along = {"series": [], "place": [dim], "row": [_ROWS]}
        sizes = {dim: schedule.n_settled, _ROWS: schedule.n}
        results = xr.apply_ufunc(
            partial(empty.map_chunk if is_lazy else empty.map_block, compute, outputs),
            *(_whole_series(x, core) for x, core in zip(arrays, cores, strict=True)),
            input_core_dims=cores,
            output_core_dims=[along[output.per] for output in outputs],
            exclude_dims={dim},
            keep_attrs=False,
            dask="parallelized",
            output_dtypes=[output.dtype for output in outputs],
            dask_gufunc_kwargs={
                "output_sizes": {name: sizes[name] for x in outputs for name in along[x.per]},
                "allow_rechunk": True,
            },
        )
        pairs = zip(outputs, results, strict=True)
        return {output.name: self._labelled(output, x).rename(output.name) for output, x in pairs}

    def _labelled(self, output: Output, result: Column) -> Column:
        dim, outcomes = self.dim, self.arrays[self.layout.outcomes]
        if output.per == "series":
            return result
        along = {key: c for key, c in outcomes.coords.items() if dim in c.dims}
        if output.per == "row":
            result = result.rename({_ROWS: dim})
        elif not self.schedule.keeps_order:
            along = {key: c.isel({dim: self.schedule.user_rows()}) for key, c in along.items()}
        return result.assign_coords(along).transpose(dim, ...)

    def map_chunk(
        self, compute: Computation, outputs: Sequence[Output], *blocks: Array
    ) -> tuple[Array, ...]:
        try:
            return self.map_block(compute, outputs, *blocks)
        except ValueError as error:
            text = "{error} (series are counted within their Dask chunk)"
            raise ValueError(Message(text, error=as_message(error))) from error

    def map_block(
        self, compute: Computation, outputs: Sequence[Output], *blocks: Array
    ) -> tuple[Array, ...]:
        layout, named = self.layout, dict(zip(self.arrays, blocks, strict=True))
        ranks = {name: x.ndim - layout.own_axes(name) for name, x in named.items()}
        shape = np.broadcast_shapes(*(x.shape[: ranks[name]] for name, x in named.items()))
        arrays = {}
        for name, block in named.items():
            whole = np.broadcast_to(block, shape + block.shape[ranks[name] :])
            arrays[name] = layout.check(name, np.moveaxis(whole, len(shape) - 1, 0))
        results = ArrayTable(arrays | dict(self.constants), layout, self.schedule).map(
            compute, outputs
        )
        return tuple(
            np.asarray(results[name]) if per == "series" else np.moveaxis(results[name], 0, -1)
            for name, _, per in outputs
        )


def is_labelled(given: Mapping[str, Column]) -> bool:
    """Whether any of the columns comes from xarray."""
    return any(columns.library(values) == "xarray" for values in given.values())


def _whole_series(array: Column, core: list[str]) -> Column:
    """`array` in chunks that span all of the `core` dimensions, and are not much larger for it."""
    if array.chunks is None or all(len(array.chunksizes[dim]) == 1 for dim in core):
        return array
    others = "auto" if array.dtype != object else None
    return array.chunk({name: -1 if name in core else others for name in array.dims})


def _check_among(arrays: Mapping[str, Column]) -> None:
    """Refuse two DataArrays that disagree in the labels of a dimension that the outcomes lack."""
    first: dict[str, tuple[str, Column]] = {}
    for name, array in arrays.items():
        for key, index in array.indexes.items():
            other, expected = first.setdefault(key, (name, index))
            if not index.equals(expected):
                raise ValueError(
                    f"{name} and {other} disagree in the coordinate {key!r}; "
                    "align them with xarray.align"
                )


def check_labels(name: str, array: Column, outcomes: Column, own_axes: int = 0) -> None:
    """Refuse a DataArray whose dimensions or coordinates are not those of the outcomes."""
    if own_axes and array.dims[-1] in outcomes.dims:
        raise ValueError(
            f"{name} has {array.dims[-1]!r} as its own dimension, but outcomes has that too; "
            "name the dimension of its classes, levels or members with dim=..."
        )
    for dim in array.dims[: array.ndim - own_axes]:
        if outcomes.sizes.get(dim) != array.sizes[dim]:
            raise ValueError(
                f"{name} has dimension {dim!r} of size {array.sizes[dim]}, but outcomes has "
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
