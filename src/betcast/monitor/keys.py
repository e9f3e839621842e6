"""The keys of a monitor's events: which types are allowed, and how a saved key is found again."""

import datetime as dt
import uuid
import zoneinfo
from collections.abc import Hashable, Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np

from betcast.core import checks
from betcast.core.text import quoted
from betcast.core.types import State

_PLAIN = {str, int, bool, type(None), dt.date, uuid.UUID}
_OTHERS = (str, int, float, bytes, Decimal, dt.date, np.integer, np.bool_, np.datetime64)


class UnknownKeyError(KeyError, ValueError):
    """A key that is not open."""

    __str__ = ValueError.__str__


class _Unambiguous(dt.datetime):
    """Stands in for a time that would not be found under an equal key.

    A time within a change of the clocks is unequal to every time in another zone, and the hash of
    a NumPy time depends on its unit. `given` is the key as the user wrote it.
    """

    given: dt.datetime | np.datetime64


def canonical(key: Hashable) -> Hashable:
    """The form in which a key is looked up."""
    if type(key) in _PLAIN:
        return key
    if isinstance(key, tuple):
        parts = tuple(map(canonical, key))
        return key if all(new is old for new, old in zip(parts, key, strict=True)) else parts
    if isinstance(key, np.datetime64) and (time := key.astype("datetime64[us]")) == key:
        with suppress(ValueError):  # its year may be beyond Python's
            constant_or_climatology = _Unambiguous.fromisoformat(str(time))
            constant_or_climatology.given = key
            return constant_or_climatology
    if isinstance(key, dt.datetime) and key.tzinfo is not None:
        plain = dt.datetime.combine(key.date(), key.timetz())
        # A pytz zone has one offset whatever the fold, but pandas hashes a fold of 1 differently.
        if key.fold or plain.replace(fold=0).utcoffset() != plain.replace(fold=1).utcoffset():
            constant_or_climatology = _Unambiguous.fromisoformat(key.isoformat())
            constant_or_climatology.given = key
            return constant_or_climatology
    return key


def as_given(key: Hashable) -> Hashable:
    """A canonical key as the user wrote it."""
    if type(key) is tuple:
        return tuple(map(as_given, key))
    return key.given if isinstance(key, _Unambiguous) else key


def _can_be_saved(key: object) -> bool:
    if isinstance(key, tuple):
        return all(map(_can_be_saved, key))
    is_known = type(key) in _PLAIN or isinstance(key, (*_OTHERS, np.float32, np.float16))
    is_odd = isinstance(key, np.timedelta64) or getattr(key, "nanosecond", False)
    is_nan = key != key  # of any type: a float, a Decimal or NaT
    return is_known and not is_nan and not is_odd


def new_key(key: Hashable, name: str = "key") -> Hashable:
    """A key in canonical form, refused now if it could not be saved later."""
    if type(key) not in _PLAIN and not _can_be_saved(key):
        raise TypeError(
            f"the {name} {quoted(key)} of type {type(key).__name__} could not be saved; use a "
            "string such as str(key), a number, a date, a UUID or a tuple of these, and no NaN"
        )
    return canonical(key)


def listed(keys: Iterable[Hashable], are_new: bool) -> list[Hashable]:
    """The keys of one call, in canonical form. None may come twice."""
    checks.ordered("keys", keys)
    if getattr(getattr(keys, "dtype", None), "kind", "") in {"i", "u", "U"}:
        keys = np.asarray(keys).tolist()
    keys = list(checks.sequence("keys", keys))
    if not set(map(type, keys)) <= _PLAIN:
        keys = list(map(new_key if are_new else canonical, keys))
    if len(set(keys)) < len(keys):
        seen: set[Hashable] = set()
        for key in keys:
            if key in seen:
                raise ValueError(f"keys must be distinct, got {quoted(as_given(key))} twice")
            seen.add(key)
    return keys


def written(key: State) -> State:
    """A key in types that JSON is made from. A dict, which no key can be, stands for the rest."""
    if type(key) in _PLAIN:
        return key
    if isinstance(key, tuple):
        return tuple(map(written, key))
    if isinstance(key, _Unambiguous):
        if isinstance(key.given, np.datetime64):
            return key.given
        zone = key.given.tzinfo  # zoneinfo calls its name the key, and pytz the zone
        return {"time": key.isoformat(), "zone": getattr(zone, "key", getattr(zone, "zone", None))}
    if isinstance(key, bytes | Decimal):
        return {"bytes": key.hex()} if isinstance(key, bytes) else {"decimal": str(key)}
    if isinstance(key, str):
        return "".join(key)  # of a subclass too, whatever its __str__ says
    return next((plain(key) for plain in (int, float) if isinstance(key, plain)), key)


def restored(saved: State) -> Hashable:
    """A key that equals the one that was `written`."""
    key: Hashable = saved
    match saved:
        case tuple():
            return tuple(map(restored, saved))
        case {"bytes": text}:
            return bytes.fromhex(text)
        case {"decimal": text}:
            return Decimal(text)
        case {"time": text, "zone": zone}:
            time = _Unambiguous.fromisoformat(text)
            time.given = at_offset = dt.datetime.fromisoformat(text)
            with suppress(zoneinfo.ZoneInfoNotFoundError, OSError, TypeError, ValueError):
                time.given = at_offset.astimezone(zoneinfo.ZoneInfo(zone))
            return time
    return canonical(key)


def all_written(keys: Iterable[Hashable]) -> list[State]:
    keys = list(keys)
    return keys if set(map(type, keys)) <= _PLAIN else list(map(written, keys))


def all_restored(saved: list[State]) -> list[Hashable]:
    return saved if set(map(type, saved)) <= _PLAIN else list(map(restored, saved))
