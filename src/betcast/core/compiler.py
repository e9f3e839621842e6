"""All that touches numba. Imported only once a job is large enough to be worth compiling."""

import hashlib
import inspect
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numba
import numpy as np
from numba.extending import overload, register_jitable

from betcast.core import progress, tickets
from betcast.core.errors import CompileError
from betcast.core.types import Operand

Function: TypeAlias = Callable[..., Operand]

_INLINE = {"forceinline": True, "error_model": "numpy"}
_registered: set[Function] = set()
_lock = threading.Lock()


def _put(table: Operand, index: int, ticket: Operand) -> Function:
    def by_element(table: Operand, index: int, ticket: Operand) -> None:
        table[index, 0], table[index, 1] = ticket

    return by_element


def _get(table: Operand, index: int) -> Function:
    def by_element(table: Operand, index: int) -> Operand:
        return table[index, 0], table[index, 1]

    return by_element


overload(tickets.put, jit_options=_INLINE, strict=False)(_put)
overload(tickets.get, jit_options=_INLINE, strict=False)(_get)


class CompiledLoop:
    """`factory(*steps)`, compiled for the types that it is called with.

    A loop of the `library`'s steps alone is cached on disk. Others may read globals that change.
    """

    def __init__(
        self, factory: Callable[..., Function], steps: Sequence[Function], library: list[Function]
    ) -> None:
        self._factory, self._steps, self._library = factory, steps, library
        self._by_types: dict[object, Function] = {}

    def __call__(self, *arguments: Operand) -> None:
        key = tuple((x.dtype, x.ndim) if isinstance(x, np.ndarray) else type(x) for x in arguments)
        if key not in self._by_types:
            with _lock, progress.task("compiling, which is done once"):
                if key not in self._by_types:
                    self._by_types[key] = self._compile(tuple(map(numba.typeof, arguments)))
        self._by_types[key](*arguments)

    def _compile(self, signature: tuple[object, ...]) -> Function:
        for function in {*self._library, *self._steps} - _registered:
            register_jitable(**_INLINE)(function)
            _registered.add(function)
        if all(function in self._library for function in self._steps):
            # A cache that is damaged or cannot be written fails in many ways, and none matters.
            with suppress(Exception):
                return self._cached(signature)
        compiled: Function
        try:
            compiled = numba.njit(signature, nogil=True, error_model="numpy")(
                self._factory(*self._steps)
            )
        except Exception as error:  # numba lets some errors of other kinds through
            raise CompileError(f"{type(error).__name__}: {error}") from error
        return compiled

    def _cached(self, signature: tuple[object, ...]) -> Function:
        # numba watches the loop's own file only, so the loop's name covers all the others.
        sources = sorted({__file__, *map(inspect.getfile, self._library)})
        about = [signature, numba.__version__, [one.__qualname__ for one in self._steps]]
        loop = self._factory(*self._steps)
        loop.__qualname__ = name = f"loop_{_digest(sources, repr(about))[:16]}"
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy")(loop)
        folder = Path(dispatcher.stats.cache_path)
        seal = folder / f"{name}.sha256"

        def files() -> list[Path]:
            return sorted(folder.glob(f"*.{name}-*.nb[ic]"))

        # Damaged machine code would crash the program, so only sealed files are loaded.
        if not seal.is_file() or seal.read_bytes() != _digest(files()).encode():
            for file in files():
                file.unlink(missing_ok=True)
        dispatcher.compile(signature)
        if dispatcher.stats.cache_misses:
            with suppress(OSError):
                seal.write_bytes(_digest(files()).encode())
        compiled: Function = dispatcher
        return compiled


def _digest(files: Sequence[str | Path], text: str = "") -> str:
    content = b"".join(Path(file).read_bytes() for file in files)
    return hashlib.sha256(content + text.encode()).hexdigest()
