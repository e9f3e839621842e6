"""Recursions are written once, in plain Python. Large jobs compile them, if numba is installed.

A loop is built by a *factory* from *step* functions. It indexes its arguments one axis at a
time, so that it takes nested lists when interpreted and arrays when compiled.
"""

import hashlib
import marshal
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])

#: Jobs of fewer steps take under a second when interpreted, which is less than compiling takes.
WORTH_COMPILING = 200_000

_steps: list[Callable[..., Any]] = []
_compiled: dict[tuple[Any, ...], Callable[..., None]] = {}
_lock = threading.Lock()


def step(function: F) -> F:
    """Mark a function as one that compiled loops may call."""
    _steps.append(function)
    return function


@cache
def _numba() -> Any:
    try:
        import numba
        from numba.extending import register_jitable
    except ImportError:
        return None
    for function in _steps:
        # Steps allocate nothing, so they can do without reference counting.
        register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)
    return numba


def _compile(factory: Callable[..., Any], steps: tuple[Any, ...]) -> Callable[..., None]:
    function = factory(*steps)
    # numba's disk cache watches the loop's own file only, so its name must cover the steps.
    codes = b"".join(marshal.dumps(known.__code__, 2) for known in (*steps, *_steps))
    function.__qualname__ = f"{factory.__name__}_{hashlib.sha256(codes).hexdigest()[:16]}"
    options = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    try:
        compiled: Callable[..., None] = _numba().njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to keep a cache
        compiled = _numba().njit(**options)(function)
    return compiled


@attrs.frozen
class Loop:
    """A loop that is ready to run, and the form in which it wants its arguments."""

    run: Callable[..., None]
    compiled: bool

    @classmethod
    def of(cls, factory: Callable[..., Any], *steps: Any, work: int) -> "Loop":
        """The loop `factory(*steps)`, for a job of about `work` steps."""
        key = (factory, *steps)
        if not os.environ.get("BETCAST_NO_COMPILE") and all(one in _steps for one in steps):
            with _lock:
                if key not in _compiled and work >= WORTH_COMPILING and _numba():
                    _compiled[key] = _compile(factory, steps)
            if key in _compiled:
                return cls(_compiled[key], compiled=True)
        return cls(factory(*steps), compiled=False)

    def take(self, array: NDArray[Any]) -> Any:
        """`array` as an argument. The loop may change it; read it back with `np.asarray`."""
        # One layout and one set of flags per argument, or numba would compile again.
        return np.require(array, requirements="CW") if self.compiled else array.tolist()

    def states(self, states: list[Any]) -> Any:
        """Running states as an argument. Those of built-in parts are lists of floats."""
        return np.array(states, dtype=float) if self.compiled else states
