"""The arguments of the runners' kernels: the order of events, a strategy, and its bets."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from betcast.core.loops import Kernel, Loop
from betcast.core.types import Array, Indexable, Operand
from betcast.timing.schedule import Block


class Events(NamedTuple):
    """Tells a kernel when each row of a block is issued, and when it settles.

    The fields are those of `Block`, as arrays for a compiled kernel and else as lists.
    `issued` may have one entry more than `order`, for rows issued after the last settlement.
    """

    carried: int
    order: Indexable[int]
    issued: Indexable[int]
    slots: Operand  #: for a call, the numbers from 0 up


def block_events(block: Block, loop: Loop) -> Events:
    return Events(block.carried, *map(loop.take, (block.order, block.issued, block.slots)))


@lru_cache(maxsize=8)
def call_events(count: int, issues: bool, settles: bool, compiled: bool) -> Events:
    """Return the events of a call that issues `count` rows, settles them, or does both in turn."""
    rows = np.arange(count)
    order = rows if settles else rows[:0]
    issued = rows + 1 if issues and settles else np.full(len(order) or 1, count)
    arrays = (array if compiled else array.tolist() for array in (order, issued, rows))
    return Events(0 if issues else count, *arrays)


def structured(columns: Mapping[str, Array], count: int) -> Array:
    """Return named columns as `count` records, whose fields a kernel reads as attributes."""
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    table = np.empty(count, np.dtype(fields, align=True))
    for name, column in columns.items():
        table[name] = column
    return table


def compiled_self(part: object, kernels: Sequence[Kernel]) -> Array:
    """Return what stands for `self` in a part's compiled methods: the numbers that they name."""
    names = sorted({name for kernel in kernels for name in kernel.__code__.co_names})
    numbers = {
        name: np.array([value], dtype=np.int64 if isinstance(value, Integral) else float)
        for name in names
        if isinstance(value := getattr(part, name, None), Real)
    }
    return structured(numbers, 1)
