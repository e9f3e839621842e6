"""Recursions are written once, in plain Python. Large jobs compile them, if numba is installed.

A *kernel* is a small function that numba can compile, such as one update of a learner. A *factory*
takes kernels and returns a *loop* that calls them row by row. Both index their arguments one axis
at a time, so that they take nested lists when they are interpreted and arrays when compiled.
"""

import logging
import os
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from types import ModuleType
from typing import TypeAlias, TypeVar

import attrs

from betcast.core.records import Record, clone, layout, pack, unpack
from betcast.core.types import Array, Operand

Kernel: TypeAlias = Callable[..., Operand]
F = TypeVar("F", bound=Kernel)

#: A job with fewer kernel calls takes under a second in Python, which is less than compiling takes.
WORTH_COMPILING = 200_000
#: A loop that is cached on disk costs only the import of numba, which takes as long as this many
#: rows do in Python.
_WORTH_LOADING = 20_000
#: For fewer rows than this, it does not pay to turn a monitor's state into arrays.
_WORTH_PACKING = 48

#: The library's own kernels. A loop that is made of these alone is cached on disk.
KERNELS: list[Kernel] = []
_compiled: dict[Hashable, Kernel] = {}
#: How many rows each of the library's loops has been asked to run so far.
_rows_so_far: Counter[Hashable] = Counter()
_lock = threading.Lock()
_job_rows = ContextVar("rows", default=0)


def kernel(function: F) -> F:
    """Register one of the library's kernels, so that compiled loops may call it."""
    KERNELS.append(function)
    return function


def _are_built_in(kernels: Sequence[Kernel]) -> bool:
    return all(function in KERNELS for function in kernels)


@contextmanager
def job(rows: int) -> Iterator[None]:
    """Tell the loops inside how many rows the whole job has, since each sees only a block."""
    token = _job_rows.set(max(rows, _job_rows.get()))
    try:
        yield
    finally:
        _job_rows.reset(token)


@cache
def _compiler() -> ModuleType | None:
    try:
        from betcast.core import compiler
    except ImportError:
        return None
    return compiler


@cache
def _say_why_it_is_slow() -> None:
    logging.getLogger("betcast").warning(
        "betcast: this job would be many times faster with numba, which comes with the extra "
        "'fast' (in a clone: pip install \".[fast]\")"
    )


@attrs.define
class Loop:
    """A loop that is ready to run. Its methods convert arguments to the form that it needs."""

    run: Kernel
    compiled: bool

    @classmethod
    def interpreted(cls, factory: Callable[..., Kernel], *kernels: Kernel) -> "Loop":
        """The loop `factory(*kernels)`, run in Python."""
        return cls(factory(*kernels), compiled=False)

    @classmethod
    def for_job(
        cls,
        factory: Callable[..., Kernel],
        *kernels: Kernel,
        per_row: int = 1,
        variant: Hashable = None,
    ) -> "Loop":
        """The loop `factory(*kernels)`, compiled if the current `job` is large enough for that.

        Args:
            per_row: How many times the loop calls its kernels for each row of the job.
            variant: Anything else that would make numba compile it anew, such as a state's dtype.
        """
        key, is_large = (factory, kernels, variant), _job_rows.get() * per_row >= WORTH_COMPILING
        pays = is_large or key in _compiled
        if not pays and _are_built_in(kernels):
            _rows_so_far[key] += _job_rows.get()  # Many small jobs are as slow as a large one.
            pays = _rows_so_far[key] >= _WORTH_LOADING
        if pays and not os.environ.get("BETCAST_NO_COMPILE"):
            with _lock:
                if key not in _compiled and (compiler := _compiler()):
                    _compiled[key] = compiler.CompiledLoop(factory, kernels, KERNELS)
            if key in _compiled:
                return cls(_compiled[key], compiled=True)
            if is_large:
                _say_why_it_is_slow()
        return cls.interpreted(factory, *kernels)

    @classmethod
    def for_call(
        cls, rows: int, states: Sequence[object], factory: Callable[..., Kernel], *kernels: Kernel
    ) -> "Loop":
        """The loop for one call of a monitor, which takes each of its `states` through `rows`."""
        if not isinstance(state := states[0], Record):
            return cls.interpreted(factory, *kernels)
        if rows < _WORTH_PACKING or not _are_built_in(kernels):
            return _cached_interpreted(factory, *kernels)
        with job(rows):
            return cls.for_job(factory, *kernels, per_row=len(states), variant=layout(state))

    def take(self, array: Array) -> Operand:
        """Convert `array` to an argument. If the loop changes it, read it with `np.asarray`."""
        if not self.compiled:
            return array.tolist()
        # numba would compile again for another memory order, or for a read-only array.
        return array if array.flags.carray else array.copy()

    def states(self, start: Record, count: int) -> Operand:
        """Make an argument of `count` running states that all begin as `start`."""
        if self.compiled:
            return pack([start]).repeat(count)
        return [clone(start) for _ in range(count)]

    def lend(self, states: list[Operand]) -> Operand:
        """Convert running states to an argument. An interpreted loop changes them in place."""
        return pack(states) if self.compiled else states

    def back(self, lent: Operand, states: list[Operand]) -> list[Operand]:
        """The `states` as the loop has left them, given the argument that `lend` made of them."""
        return list(map(unpack, lent, states)) if self.compiled else states


#: A monitor asks for the same few loops at every event, so each is built only once.
_cached_interpreted = lru_cache(maxsize=64)(Loop.interpreted)
