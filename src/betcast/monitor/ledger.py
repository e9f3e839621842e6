"""Rows under their keys, kept as columns so that any number can be taken or saved at once."""

import itertools
from collections import OrderedDict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from betcast.core.types import Array, Index, State, Term
from betcast.monitor.keys import all_restored, all_written

Columns: TypeAlias = dict[str, Array]


def _blank(dtype: np.dtype[np.generic]) -> float:
    return np.nan if dtype.kind == "f" else 0


def _enlarged(column: Array, shape: Sequence[int]) -> Array:
    larger = np.full(shape, _blank(column.dtype), column.dtype)
    larger[tuple(map(slice, column.shape))] = column
    return larger


def joined(parts: Sequence[Mapping[str, Array | float]], counts: Sequence[int]) -> Columns:
    """Rows end to end, with gaps where a part lacks a column, or has fewer members in it."""
    ledger, starts = OpenRows(), itertools.accumulate(counts, initial=0)
    for part, count, start in zip(parts, counts, starts, strict=False):
        ledger.add(range(start, start + count), part)
    return ledger.take(ledger.keys)


class OpenRows:
    """Rows that come and go, oldest first. A column that a row was not given is NaN or 0 there."""

    def __init__(self) -> None:
        self.keys: OrderedDict[Hashable, int] = OrderedDict()  #: with their slots in the columns
        self.columns: Columns = {}
        self._free: list[int] = []

    def __len__(self) -> int:
        return len(self.keys)

    def _slots(self, slots: list[int]) -> Index:
        return slice(slots[0], slots[0] + 1) if len(slots) == 1 else np.array(slots, dtype=np.int64)

    def add(self, keys: Sequence[Hashable], rows: Mapping[str, Term]) -> None:
        """`rows` has columns with an entry for each new key, or one number for them all."""
        if not (count := len(keys)):
            return
        if len(self._free) < count:
            self._grow(count)
        slots, own, columns = self._free[-count:], self.keys, self.columns
        del self._free[-count:]
        for key, slot in zip(keys, slots, strict=False):
            own[key] = slot
        index = self._slots(slots)
        for name, values in rows.items():
            column = columns.get(name)
            if column is None or (column.ndim == 2 and column.shape[1] != values.shape[1]):
                column, values = self._fitted(name, np.asarray(values))
            column[index] = values
        if len(rows) < len(columns):
            for name in columns.keys() - rows.keys():
                columns[name][index] = _blank(columns[name].dtype)

    def _grow(self, count: int) -> None:
        size = len(self.keys) + len(self._free)
        larger = size + max(size // 2, count, 16)
        self.columns = {k: _enlarged(x, (larger, *x.shape[1:])) for k, x in self.columns.items()}
        self._free[:0] = range(size, larger)

    def _fitted(self, name: str, values: Array) -> tuple[Array, Array]:
        """The column and its new values, both as wide as the wider one."""
        column = self.columns.get(name, np.empty((0, *values.shape[1:]), values.dtype))
        own = tuple(map(max, column.shape[1:], values.shape[1:]))
        if column.shape != (shape := (len(self.keys) + len(self._free), *own)):
            self.columns[name] = column = _enlarged(column, shape)
        return column, _enlarged(values, (len(values), *own)) if own else values

    def index(self, keys: Iterable[Hashable]) -> Index:
        """Where those rows stand in the columns."""
        return self._slots(list(map(self.keys.__getitem__, keys)))

    def others(self, keys: Sequence[Hashable]) -> Index:
        """Where all the other rows stand."""
        is_used = np.ones(len(self.keys) + len(self._free), dtype=bool)
        is_used[self._free] = is_used[self.index(keys)] = False
        return np.flatnonzero(is_used)

    def take(self, keys: Iterable[Hashable]) -> Columns:
        """Those rows, which are good only until the next is added."""
        index = self.index(keys)
        return {name: column[index] for name, column in self.columns.items()}

    def remove(self, keys: Iterable[Hashable]) -> None:
        self._free += map(self.keys.pop, keys)

    def written(self) -> State:
        index = self._slots(list(self.keys.values()))
        columns = {name: self.columns[name][index] for name in sorted(self.columns)}
        return {"keys": all_written(self.keys), "columns": columns if self.keys else {}}

    @classmethod
    def restored(cls, saved: State) -> "OpenRows":
        ledger = cls()
        ledger.add(all_restored(saved["keys"]), saved["columns"])
        return ledger
