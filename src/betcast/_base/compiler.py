"""All that touches numba. Imported only once a job is large enough to be worth compiling."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, overload, register_jitable

from betcast._base import loops

#: Loops allocate nothing, so they can do without reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INLINE = {"forceinline": True, **_OPTIONS}


def _put(table: Any, index: Any, pair: Any) -> Any:
    def by_element(table: Any, index: Any, pair: Any) -> Any:
        table[index, 0], table[index, 1] = pair

    return by_element


class _BorrowTyping(AbstractTemplate):  # type: ignore[misc]
    prefer_literal = True

    def generic(self, arguments: Any, keywords: Any) -> Any:
        return arguments[0](*arguments)


def _lower_borrow(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The same array with its data on the stack, where LLVM can see that nothing aliases it."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if size := getattr(signature.args[1], "literal_value", 0):
        stack = cgutils.alloca_once(builder, array.data.type.pointee, size=size)
        for index in range(size):
            value = builder.load(cgutils.gep(builder, array.data, index))
            builder.store(value, cgutils.gep(builder, stack, index))
        array.data = stack
        array.shape = cgutils.pack_array(builder, [context.get_constant(types.intp, size)])
    return array._getvalue()


overload(loops.put, jit_options=_INLINE)(_put)
infer_global(loops.borrow)(_BorrowTyping)
lower_builtin(loops.borrow, types.Array, types.Integer)(_lower_borrow)
for _step in loops.STEPS:
    register_jitable(**_INLINE)(_step)


def compile_loop(loop: Callable[..., None]) -> Callable[..., None]:
    """`loop`, compiled on its first call or read from numba's cache on disk."""
    options = {"nogil": True, **_OPTIONS}
    try:
        # The cache watches the loop's own file only, so the loop's name covers all the others.
        files = sorted({__file__, *map(inspect.getfile, loops.STEPS)})
        digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
        for cell in loop.__closure__ or ():
            digest.update(
                str(getattr(cell.cell_contents, "__qualname__", cell.cell_contents)).encode()
            )
        loop.__qualname__ = f"loop_{digest.hexdigest()[:16]}"
        compiled: Callable[..., None] = numba.njit(cache=True, **options)(loop)
    except (OSError, RuntimeError):  # no source to read, or nowhere to keep a cache
        compiled = numba.njit(**options)(loop)
    return compiled
