"""Recursions are written once, in plain Python. Large jobs compile them, if numba is installed.

A loop is built by a *factory* from *step* functions. It indexes its arguments one axis at a
time, so that it takes nested lists when interpreted and arrays when compiled.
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

Step: TypeAlias = Callable[..., Operand]
F = TypeVar("F", bound=Step)

#: Jobs of fewer steps take under a second when interpreted, which is less than compiling takes.
WORTH_COMPILING = 200_000
#: A loop that is cached on disk costs only the import of numba, which takes as long as these rows.
_WORTH_LOADING = 20_000
#: Fewer rows than this are not worth turning a monitor's state into arrays.
_FEW = 48

#: The library's own steps. A loop that is made of these alone is cached on disk.
STEPS: list[Step] = []
_compiled: dict[Hashable, Step] = {}
#: For each loop of the library's, the rows that it has been asked for so far.
_asked: Counter[Hashable] = Counter()
_lock = threading.Lock()
_rows = ContextVar("rows", default=0)


def step(function: F) -> F:
    """Mark a function as one that compiled loops may call."""
    STEPS.append(function)
    return function


def _are_own(steps: Sequence[Step]) -> bool:
    return all(one in STEPS for one in steps)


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


@cache
def _say_why_it_is_slow() -> None:
    logging.getLogger("betcast").warning(
        "betcast: this job would be many times faster with numba, which comes with the extra "
        "'fast' (in a clone: pip install \".[fast]\")"
    )


@attrs.define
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
        key, work = (factory, steps, variant), _rows.get() * per_row
        pays = work >= WORTH_COMPILING
        if not pays and key not in _compiled and _are_own(steps):
            _asked[key] += _rows.get()  # many small jobs are as slow as a large one
            pays = _asked[key] >= _WORTH_LOADING
        if (pays or key in _compiled) and not os.environ.get("BETCAST_NO_COMPILE"):
            with _lock:
                if key not in _compiled and (compiler := _compiler()):
                    _compiled[key] = compiler.CompiledLoop(factory, steps, STEPS)
            if key in _compiled:
                return cls(_compiled[key], compiled=True)
            if work >= WORTH_COMPILING:
                _say_why_it_is_slow()
        return cls.interpreted(factory, *steps)

    @classmethod
    def for_call(
        cls, rows: int, states: Sequence[Operand], factory: Callable[..., Step], *steps: Step
    ) -> "Loop":
        """`of`, for one call of a monitor that takes each of its `states` through some rows."""
        if rows < _FEW or not isinstance(states[0], Record) or not _are_own(steps):
            return (
                _in_python(factory, steps)
                if isinstance(states[0], Record)
                else cls.interpreted(factory, *steps)
            )
        with job(rows):
            return cls.of(factory, *steps, per_row=len(states), variant=layout(states[0]))

    def take(self, array: Array) -> Operand:
        """`array` as an argument. The loop may change it; read it back with `np.asarray`."""
        if not self.compiled:
            return array.tolist()
        # One layout and one set of flags per argument, or numba would compile again.
        return array if array.flags.carray else array.copy()

    def states(self, start: Record, count: int) -> Operand:
        """`count` running states that all begin as `start`."""
        if self.compiled:
            return pack([start]).repeat(count)
        return [clone(start) for _ in range(count)]

    def lend(self, states: list[Operand]) -> Operand:
        """Running states as an argument. Interpreted, the loop changes these very ones."""
        return pack(states) if self.compiled else states

    def back(self, lent: Operand, states: list[Operand]) -> list[Operand]:
        """What has become of the `states` that were lent."""
        return list(map(unpack, lent, states)) if self.compiled else states


@lru_cache(maxsize=64)
def _in_python(factory: Callable[..., Step], steps: tuple[Step, ...]) -> Loop:
    return Loop.interpreted(factory, *steps)
