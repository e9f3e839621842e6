"""The only module that uses numba. It is imported once a job is large enough to compile."""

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

from betcast.core import progress, records
from betcast.core.errors import CompileError
from betcast.core.types import Floats

Function: TypeAlias = Callable[..., object]

_INLINE = {"forceinline": True, "error_model": "numpy"}
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_registered: set[Function] = set()
_lock = threading.Lock()


def _put_pair(table: Floats, slot: int, ticket: tuple[float, float]) -> None:
    table[slot, 0], table[slot, 1] = ticket


def _get_pair(table: Floats, slot: int) -> tuple[float, float]:
    return table[slot, 0], table[slot, 1]


# In compiled code, a table of tickets is an array of shape (slot, 2).
overload(records.put_ticket, _INLINE, strict=False)(lambda *_: _put_pair)
overload(records.get_ticket, _INLINE, strict=False)(lambda *_: _get_pair)


class CompiledLoop:
    """The loop `factory(*kernels)`, compiled for the types that it is called with.

    It is cached on disk only if all its kernels are in `library`. A user's kernel may read globals,
    whose changes the cache would not notice.
    """

    def __init__(
        self, factory: Callable[..., Function], kernels: Sequence[Function], library: list[Function]
    ) -> None:
        self._factory, self._kernels, self._library = factory, kernels, library
        self._by_types: dict[object, Function] = {}

    def __call__(self, *arguments: object) -> None:
        key = tuple((x.dtype, x.ndim) if isinstance(x, np.ndarray) else type(x) for x in arguments)
        if key not in self._by_types:
            with _lock, progress.task("compiling, which is done once"):
                if key not in self._by_types:
                    self._by_types[key] = self._compile(tuple(map(numba.typeof, arguments)))
        self._by_types[key](*arguments)

    def _compile(self, signature: tuple[object, ...]) -> Function:
        for function in {*self._library, *self._kernels} - _registered:
            register_jitable(**_INLINE)(function)
            _registered.add(function)
        if all(function in self._library for function in self._kernels):
            # A damaged or unwritable cache can raise almost any error. The loop works without it.
            with suppress(Exception):
                return self._cached(signature)
        try:
            compiled: Function = numba.njit(signature, **_OPTIONS)(self._factory(*self._kernels))
        except Exception as error:  # Not all of numba's errors derive from its own base class.
            raise CompileError(f"{type(error).__name__}: {error}") from error
        return compiled

    def _cached(self, signature: tuple[object, ...]) -> Function:
        # numba notices changes only in the loop's own file. So the loop is named for a hash of the
        # files of all the kernels.
        sources = sorted({__file__, *map(inspect.getfile, self._library)})
        about = [
            signature,
            numba.__version__,
            [function.__qualname__ for function in self._kernels],
        ]
        loop = self._factory(*self._kernels)
        loop.__qualname__ = name = f"loop_{_digest(sources, repr(about))[:16]}"
        dispatcher = numba.njit(cache=True, **_OPTIONS)(loop)
        folder = Path(dispatcher.stats.cache_path)
        checksum = folder / f"{name}.sha256"

        def files() -> list[Path]:
            return sorted(folder.glob(f"*.{name}-*.nb[ic]"))

        # Damaged machine code would crash the program, so files must match their checksum.
        if not checksum.is_file() or checksum.read_bytes() != _digest(files()).encode():
            for file in files():
                file.unlink(missing_ok=True)
        dispatcher.compile(signature)
        if dispatcher.stats.cache_misses:
            with suppress(OSError):
                checksum.write_bytes(_digest(files()).encode())
        compiled: Function = dispatcher
        return compiled


def _digest(files: Sequence[str | Path], text: str = "") -> str:
    content = b"".join(Path(file).read_bytes() for file in files)
    return hashlib.sha256(content + text.encode()).hexdigest()
