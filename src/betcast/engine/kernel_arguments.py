"""Turns a strategy and its bets into the structured arrays that compiled kernels take."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real

import numpy as np

from betcast.core.loops import Step
from betcast.core.types import Array


def structured(columns: Mapping[str, Array], count: int) -> Array:
    """Return named columns as `count` records, whose fields a kernel reads as attributes."""
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    table = np.empty(count, np.dtype(fields, align=True))
    for name, column in columns.items():
        table[name] = column
    return table


def compiled_self(part: object, kernels: Sequence[Step]) -> Array:
    """Return what stands for `self` in a part's compiled methods: the numbers that they name."""
    names = sorted({name for kernel in kernels for name in kernel.__code__.co_names})
    numbers = {
        name: np.array([value], dtype=np.int64 if isinstance(value, Integral) else float)
        for name in names
        if isinstance(value := getattr(part, name, None), Real)
    }
    return structured(numbers, 1)
