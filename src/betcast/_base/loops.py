"""Recursions are written once, in plain Python. Large jobs compile them, if numba is installed.

A loop is built by a *factory* from *step* functions. It indexes its arguments one axis at a
time, so that it takes nested lists when interpreted and arrays when compiled.
"""

import os
import threading
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])

#: Jobs of fewer steps take under a second when interpreted, which is less than compiling takes.
WORTH_COMPILING = 200_000

STEPS: list[Callable[..., Any]] = []
_compiled: dict[tuple[Any, ...], Callable[..., None]] = {}
_lock = threading.Lock()


def step(function: F) -> F:
    """Mark a function as one that compiled loops may call."""
    STEPS.append(function)
    return function


def put(table: Any, index: int, pair: Any) -> None:
    """table[index] = pair, which numba would otherwise treat as a slow copy between arrays."""
    table[index] = pair


def borrow(values: Any, size: int) -> Any:
    """`values`. Compiled, a copy of that constant `size` which can live in registers."""
    return values


@step
def give_back(values: Any, borrowed: Any, size: int) -> None:
    for index in range(size):
        values[index] = borrowed[index]


@cache
def _compiler() -> ModuleType | None:
    try:
        from betcast._base import compiler
    except ImportError:
        return None
    return compiler


@attrs.frozen
class Loop:
    """A loop that is ready to run, and the form in which it wants its arguments."""

    run: Callable[..., None]
    compiled: bool

    @classmethod
    def of(
        cls, factory: Callable[..., Any], steps: tuple[Any, ...], sizes: tuple[int, ...], work: int
    ) -> "Loop":
        """The loop `factory(*steps, *sizes)`, for a job of about `work` steps.

        `sizes` are for `borrow`, where 0 means not to copy.
        """
        key = (factory, steps, sizes)
        if not os.environ.get("BETCAST_NO_COMPILE") and all(one in STEPS for one in steps):
            with _lock:
                if work >= WORTH_COMPILING and key not in _compiled and (compiler := _compiler()):
                    _compiled[key] = compiler.compile_loop(factory(*steps, *sizes))
            if key in _compiled:
                return cls(_compiled[key], compiled=True)
        return cls(factory(*steps, *[0] * len(sizes)), compiled=False)

    def take(self, array: NDArray[Any]) -> Any:
        """`array` as an argument. The loop may change it; read it back with `np.asarray`."""
        if not self.compiled:
            return array.tolist()
        # One layout and one set of flags per argument, or numba would compile again.
        return array if array.flags.carray else array.copy()

    def states(self, states: list[Any]) -> Any:
        """Running states as an argument. Those of built-in parts are lists of floats."""
        return np.array(states, dtype=float) if self.compiled else states
