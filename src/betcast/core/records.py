"""Running state with named fields, which both Python and compiled loops can work on."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import ClassVar, TypeVar, overload

import attrs
import numpy as np

from betcast.core.types import Array, State

R = TypeVar("R", bound="Record")


@attrs.define
class Record:
    """The state of a compiled part. Subclass it with `attrs.define`.

    A field holds a float, a list of floats whose length never changes, or another record.
    A record also reads as one flat list of floats, which is how it is saved.
    """

    #: List fields, last in the class, whose entries take turns in the flat list.
    interleaved: ClassVar[tuple[str, ...]] = ()

    def __iter__(self) -> Iterator[float]:
        for holder, key in _places(self):
            yield getattr(holder, key) if isinstance(key, str) else holder[key]

    def __len__(self) -> int:
        return len(_places(self))

    @overload
    def __getitem__(self, index: int) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> list[float]: ...
    def __getitem__(self, index: int | slice) -> float | list[float]:
        return [*self][index]

    def __setitem__(self, index: int | slice, value: State) -> None:
        values = [*self]
        values[index] = value
        refill(self, values)

    def __add__(self, more: Sequence[float]) -> list[float]:
        return [*self, *more]


_names: Callable[[type], tuple[str, ...]] = cache(lambda kind: tuple(attrs.fields_dict(kind)))


def _fields(record: Record) -> list[tuple[str, State]]:
    return [(name, getattr(record, name)) for name in _names(type(record))]


def _places(record: Record) -> list[tuple[State, str | int]]:
    """Where each entry of the flat list is kept."""
    places: list[tuple[State, str | int]] = []
    for name, value in _fields(record):
        if isinstance(value, Record):
            places += _places(value)
        elif not isinstance(value, list):
            places.append((record, name))
        elif name not in record.interleaved:
            places += [(value, index) for index in range(len(value))]
    lists = [getattr(record, name) for name in record.interleaved]
    return places + [(one, i) for i in range(len(lists[0]) if lists else 0) for one in lists]


def refill(record: R, values: Sequence[float]) -> R:
    """`record`, with its fields set from the start of a flat list."""
    places = _places(record)
    for (holder, key), value in zip(places, values[: len(places)], strict=True):
        if isinstance(key, str):
            setattr(holder, key, value)
        else:
            holder[key] = value
    return record


def clone(record: R) -> R:
    """A copy that shares nothing with `record`."""
    twin = object.__new__(type(record))
    for name in _names(type(record)):
        if type(value := getattr(record, name)) is float:
            pass
        elif isinstance(value, list):
            value = value.copy()
        elif isinstance(value, Record):
            value = clone(value)
        setattr(twin, name, value)
    return twin


def layout(record: Record) -> np.dtype[np.void]:
    """The NumPy type that holds `record` under the same names."""
    fields = [
        (name, layout(value)) if isinstance(value, Record) else (name, float, np.shape(value))
        for name, value in _fields(record)
    ]
    return np.dtype(fields, align=True)


def _nested(record: Record) -> tuple[object, ...]:
    return tuple(_nested(x) if isinstance(x, Record) else x for _, x in _fields(record))


def pack(records: Sequence[Record]) -> Array:
    """Records of one layout as a structured array."""
    return np.array(list(map(_nested, records)), dtype=layout(records[0]))


def unpack(row: np.void, like: R) -> R:
    """An entry of such an array, as a new record."""
    record = object.__new__(type(like))
    for name, value in _fields(like):
        found = unpack(row[name], value) if isinstance(value, Record) else row[name].tolist()
        setattr(record, name, found)
    return record
