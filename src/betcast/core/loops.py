"""Recursions are written once, in plain Python. Large jobs compile them, if numba is installed.

A loop is built by a *factory* from *step* functions. It indexes its arguments one axis at a
time, so that it takes nested lists when interpreted and arrays when compiled.
"""

import os
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import ModuleType
from typing import TypeAlias, TypeVar

import attrs

from betcast.core.records import Record, clone, pack
from betcast.core.types import Array, Operand

Step: TypeAlias = Callable[..., Operand]
F = TypeVar("F", bound=Step)

#: Jobs of fewer steps take under a second when interpreted, which is less than compiling takes.
WORTH_COMPILING = 200_000

#: The library's own steps. A loop that is made of these alone is cached on disk.
STEPS: list[Step] = []
_compiled: dict[Hashable, Step] = {}
_lock = threading.Lock()
_rows = ContextVar("rows", default=0)


def step(function: F) -> F:
    """Mark a function as one that compiled loops may call."""
    STEPS.append(function)
    return function


@contextmanager
def job(rows: int) -> Iterator[None]:
    """Tell the loops inside how many rows the whole job has, though each sees a block of them."""
    token = _rows.set(max(rows, _rows.get()))
    try:
        yield
    finally:
        _rows.reset(token)


@cache
def _compiler() -> ModuleType | None:
    try:
        from betcast.core import compiler
    except ImportError:
        return None
    return compiler


@attrs.frozen
class Loop:
    """A loop that is ready to run, and the form in which it wants its arguments."""

    run: Step
    compiled: bool

    @classmethod
    def interpreted(cls, factory: Callable[..., Step], *steps: Step) -> "Loop":
        """The loop `factory(*steps)`, in Python."""
        return cls(factory(*steps), compiled=False)

    @classmethod
    def of(
        cls, factory: Callable[..., Step], *steps: Step, per_row: int = 1, variant: Hashable = None
    ) -> "Loop":
        """The same, compiled if that pays for a job that takes `per_row` steps for each row.

        `variant` stands for all else that would make numba compile it anew.
        """
        key, pays = (factory, steps, variant), _rows.get() * per_row >= WORTH_COMPILING
        if (pays or key in _compiled) and not os.environ.get("BETCAST_NO_COMPILE"):
            with _lock:
                if key not in _compiled and (compiler := _compiler()):
                    _compiled[key] = compiler.CompiledLoop(factory, steps, STEPS)
            if key in _compiled:
                return cls(_compiled[key], compiled=True)
        return cls.interpreted(factory, *steps)

    def take(self, array: Array) -> Operand:
        """`array` as an argument. The loop may change it; read it back with `np.asarray`."""
        if not self.compiled:
            return array.tolist()
        # One layout and one set of flags per argument, or numba would compile again.
        return array if array.flags.carray else array.copy()

    def states(self, start: Record, count: int) -> Operand:
        """`count` running states that all begin as `start`."""
        return pack(start, count) if self.compiled else [clone(start) for _ in range(count)]
