"""The door: users' data keywords, checked once and then served a few series at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from betcast._base import columns
from betcast._base.data import Data
from betcast._base.schedule import BLOCK, Schedule, Timetable
from betcast._base.text import quoted
from betcast._base.types import Column


class Output(NamedTuple):
    """One result of a computation: of shape (time, series) if `per_row`, else (series,)."""

    name: str
    dtype: type = float
    per_row: bool = False


Computation = Callable[[Data], Mapping[str, NDArray[Any]]]


class Table(Protocol):
    """Data of any supported library."""

    @property
    def schedule(self) -> Schedule: ...

    @property
    def times(self) -> Any:
        """Per place in a path, its time or label; None if the rows have neither."""

    def map(self, compute: Computation, outputs: Sequence[Output]) -> dict[str, Any]:
        """Apply `compute` to every series, and give the results the shape of the input."""

    def snapshot(self) -> Self:
        """A table that later changes to the user's arrays cannot reach."""


def covariate_label(name: str) -> str:
    """The key of a covariate among the columns, which is also its name in messages."""
    return f"covariates[{name!r}]"


def covariate_names(covariates: Any) -> tuple[str, ...]:
    """The sorted names in a mapping or data frame of covariates."""
    if covariates is None:
        return ()
    names = getattr(covariates, "columns", covariates)
    if (names is covariates and not isinstance(covariates, Mapping)) or not all(
        isinstance(name, str) for name in names
    ):
        raise TypeError(
            f"covariates must map names to values, as in {{'eta': eta}}, got {quoted(covariates)}"
        )
    return tuple(sorted(names))


def checked_column(name: str, values: Column) -> NDArray[Any]:
    """The data keyword `name`, converted and checked by the rule for its role."""
    if name in {"outcomes", "condition"}:
        return columns.binary(name, values)
    if name in {"benchmark", "challenger"}:
        return columns.probabilities(name, values)
    return columns.finite(name, values)


def shared_index(given: Mapping[str, Column]) -> Any:
    """The index of the pandas objects among `given`, which must agree in all their labels."""
    axes: dict[int, tuple[str, Any]] = {}
    for name, values in given.items():
        is_pandas = columns.library(values) == "pandas"
        own = dict(enumerate(getattr(values, "axes", ()) if is_pandas else ()))
        for axis, labels in own.items():
            first, expected = axes.setdefault(axis, (name, labels))
            if len(labels) == len(expected) and not labels.equals(expected):
                raise ValueError(
                    f"{name} and {first} have different pandas {('indexes', 'columns')[axis]}; "
                    "align them, or pass .to_numpy() to pair them by position"
                )
    return axes[0][1] if axes else None


def check_shape(
    name: str, array: NDArray[Any], shape: tuple[int, ...], like: str = "outcomes"
) -> None:
    """Refuse an array that is neither a single number nor of `shape`."""
    if array.ndim and array.shape != shape:
        raise ValueError(
            f"{name} must have the length and shape of {like}, {shape}, got {array.shape}; "
            "give one value per row, with NaN where there is none"
        )


def path_times(schedule: Schedule, index: Any) -> Any:
    """The times to show along a path."""
    return schedule.times if isinstance(schedule, Timetable) else index


@attrs.frozen(eq=False)
class ArrayTable:
    """Checked arrays of shape (time, ...), or single numbers."""

    arrays: Mapping[str, NDArray[Any]]
    covariates: tuple[str, ...]
    schedule: Schedule
    times: Any = None
    repeats: int = 1  #: how many tables of this size the whole job has

    def __attrs_post_init__(self) -> None:
        for name, array in self.arrays.items():
            check_shape(name, array, self.shape)
        schedule = self.schedule
        if schedule.n_settled < schedule.n:
            rows = np.arange(schedule.n)[schedule.issue_order][schedule.order()]
            waiting = rows[schedule.n_settled :]
            for row, *_ in np.argwhere(~np.isnan(self.arrays["outcomes"][waiting]))[:1]:
                raise ValueError(
                    f"resolved is missing at row {waiting[row]}, which has an outcome; "
                    "give the time at which it became known"
                )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.arrays["outcomes"].shape

    def snapshot(self) -> Self:
        return attrs.evolve(self, arrays={name: x.copy() for name, x in self.arrays.items()})

    def chunks(self) -> Iterator[Data]:
        """All series, in groups of about the size of a block."""
        n, count = self.shape[0], math.prod(self.shape[1:])
        flat = {name: x.reshape(n, count) if x.ndim else x for name, x in self.arrays.items()}
        size = max(1, BLOCK // max(n, 1))

        def cut(name: str, first: int) -> NDArray[Any]:
            values = flat.get(name, np.array(True))
            if values.ndim:
                values = values[:, first : first + size][self.schedule.issue_order]
            values = values == 1 if name == "condition" else np.asarray(values, float, order="F")
            return np.broadcast_to(values, (n, min(size, count - first)))

        for first in range(0, count, size):
            yield Data(
                outcomes=cut("outcomes", first),
                benchmark=cut("benchmark", first),
                challenger=cut("challenger", first),
                condition=cut("condition", first),
                covariates={name: cut(covariate_label(name), first) for name in self.covariates},
                schedule=self.schedule,
                series_shape=self.shape[1:],
                first_series=first,
                work=n * count * self.repeats,
            )

    def map(self, compute: Computation, outputs: Sequence[Output]) -> dict[str, Any]:
        series = self.shape[1:]
        with np.errstate(all="ignore"):
            if not series:
                found = compute(next(self.chunks()))
                return {
                    name: found[name][:, 0] if per_row else dtype(found[name][0])
                    for name, dtype, per_row in outputs
                }
            length, count = self.schedule.n_settled, math.prod(series)
            results: dict[str, NDArray[Any]] = {
                name: np.empty((length, count) if per_row else count, dtype)
                for name, dtype, per_row in outputs
            }
            for data in self.chunks():
                found = compute(data)
                span = slice(data._first_series, data._first_series + data.outcomes.shape[1])
                for name, result in results.items():
                    result[..., span] = found[name]
        return {name: x.reshape(x.shape[:-1] + series) for name, x in results.items()}
