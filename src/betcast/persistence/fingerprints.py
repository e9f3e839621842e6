"""Digests of the values in a user's own parts, to tell if a process is the one that was saved.

A value that changed while the monitor ran, such as a cache, is not a setting and is not compared.
"""

import abc
import enum
import functools
import hashlib
import sys
import types
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from numbers import Number
from pathlib import PurePath

import numpy as np

from betcast.core.text import printable, quoted

_MOST_VALUES, _GREATEST_DEPTH = 5000, 16
_BUILT_IN = (Number, str, bytes, type(None), range, slice)
_VALUES = (*_BUILT_IN, date, timedelta, PurePath, enum.Enum, np.generic)


def digests(process: object) -> dict[str, str]:
    """Return a digest of each value, under the path by which the process reaches it."""
    return {path: _digest(value) for path, value in _all_values(process)}


def unchanged(first: dict[str, str], process: object) -> dict[str, str]:
    """Return those of the `first` digests that still hold."""
    now = digests(process) if first else {}
    return {path: digest for path, digest in first.items() if now.get(path) == digest}


def difference(saved: dict[str, str], process: object) -> str | None:
    """Describe the first value whose digest is not the saved one, if there is any."""
    for path, value in _all_values(process) if saved else ():
        if saved.get(path, digest := _digest(value)) != digest:
            return f"{printable(path)} is {quoted(value)}"
    return None


def _digest(value: object) -> str:
    if isinstance(value, np.ndarray):
        dtype = float if value.dtype.kind in "biuf" else None
        content = np.ascontiguousarray(value, dtype).tobytes()
        if np.ma.is_masked(value):
            content += np.ma.getmaskarray(value).tobytes()
    else:
        value = value.item() if isinstance(value, np.generic) else value
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        content = ascii(value).encode()
    return hashlib.sha256(content).hexdigest()[:12]


def _all_values(process: object) -> Iterator[tuple[str, object]]:
    return islice(_values(process, "process", False, ()), _MOST_VALUES)


def _is_built_in(cls: type) -> bool:
    package = cls.__module__.partition(".")[0]
    return cls is abc.ABC or package in {"betcast", "builtins", "typing"}


def _values(
    x: object, path: str, is_users: bool, within: tuple[int, ...]
) -> Iterator[tuple[str, object]]:
    """Yield the plain values that can be reached from `x` and lie inside a user's own object.

    `within` holds the ids of the objects that lead to `x`, so that a cycle ends.
    """
    if isinstance(x, _VALUES) or (isinstance(x, np.ndarray) and x.dtype != object):
        if is_users:
            yield path, x
    elif id(x) not in within and len(within) < _GREATEST_DEPTH:
        is_users = is_users or callable(x) or not _is_built_in(type(x))
        for suffix, value in _members(x):
            yield from _values(value, path + suffix, is_users, (*within, id(x)))


def _members(x: object) -> Iterator[tuple[str, object]]:
    if isinstance(x, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        yield "", getattr(x, "__name__", "")
        if isinstance(owner := getattr(x, "__self__", None), Collection):
            yield ".__self__", owner
    elif isinstance(x, types.FunctionType):
        yield from _function_members(x)
    elif isinstance(x, types.MethodType):
        yield from [(".__self__", x.__self__), ("", x.__func__)]
    elif isinstance(x, functools.partial):
        yield from [(".func", x.func), (".args", x.args), (".keywords", x.keywords)]
    elif isinstance(x, set | frozenset):
        yield "", ", ".join(sorted(ascii(item) for item in x if isinstance(item, _VALUES)))
    elif isinstance(x, Mapping):
        keys = [key for key in x if isinstance(key, (*_VALUES, tuple))]
        yield " (its keys)", ", ".join(sorted(map(ascii, keys)))
        yield from ((f"[{key!a}]", x[key]) for key in sorted(keys, key=ascii))
        if isinstance(x, defaultdict):
            yield ".default_factory", x.default_factory
    elif isinstance(x, list | tuple | deque | np.ndarray):
        items = x.ravel() if isinstance(x, np.ndarray) else x
        yield " (its length)", len(items)
        yield from ((f"[{at}]", item) for at, item in enumerate(items))
    elif hasattr(x, "to_numpy"):
        yield "", np.asarray(x.to_numpy())
        labels = (name for name in ("index", "columns") if hasattr(x, name))
        yield from ((f".{name}", np.asarray(getattr(x, name))) for name in labels)
    elif not type(x).__module__.startswith(("logging", "threading", "concurrent", "socket")):
        yield from ((f".{name}", value) for name, value in sorted(_attributes(x).items()))


def _attributes(x: object) -> dict[str, object]:
    """Return an object's attributes, with its slots and the constants of the user's classes."""
    attributes, slots = {}, list[str]()
    for cls in reversed(type(x).__mro__):
        for name, value in () if _is_built_in(cls) else vars(cls).items():
            if isinstance(value, types.MemberDescriptorType):
                slots.append(name)
            elif not name.startswith(("__", "_abc")) and not hasattr(value, "__get__"):
                attributes[name] = value
    slots += [field.name for field in getattr(type(x), "__attrs_attrs__", ())]
    attributes |= {name: getattr(x, name) for name in slots if hasattr(x, name)}
    return attributes | ({} if _is_built_in(type(x)) and slots else getattr(x, "__dict__", {}))


def _function_members(function: types.FunctionType) -> Iterator[tuple[str, object]]:
    """Yield the values that a function refers to. A lambda has no name, so its code counts too."""
    code = function.__code__
    yield from [("", function.__name__), (".__defaults__", function.__defaults__ or ())]
    yield ".__kwdefaults__", function.__kwdefaults__ or {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the cell may be empty
            yield f" (its {name})", cell.cell_contents
    for name in code.co_names:
        if isinstance(value := function.__globals__.get(name), int | float):
            yield f" (its {name})", value
    if function.__name__ == "<lambda>":
        constants = [x for x in code.co_consts if isinstance(x, _VALUES)]
        words = f"{constants} {code.co_names} {code.co_code.hex()}"
        yield f" (its code in {sys.implementation.cache_tag})", words
