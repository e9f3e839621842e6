"""Checks of single arguments. Each error names the argument, what it must be, and what it got."""

import math
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from typing import TypeVar

import attrs
import numpy as np

from betcast.core.messages import InputError
from betcast.core.text import quoted
from betcast.core.types import Range

T = TypeVar("T")
S = TypeVar("S", bound=str)
Validator = Callable[[object, "attrs.Attribute[T]", T], object]


def number(name: str, value: object, low: float, high: float, ends: str = "[]") -> float:
    """Convert `value` to a float between `low` and `high`. `ends` is "[]", "()", "[)" or "(]"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if low < x < high or (x == low and ends[0] == "[") or (x == high and ends[1] == "]"):
            return x
    raise ValueError(
        f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, got {quoted(value)}"
    )


def level(value: object) -> float:
    """Check a significance level."""
    try:
        return number("alpha", value, 0, 1, "()")
    except ValueError as error:
        raise ValueError(f"{error}; for a 5% level pass 0.05") from None


def whole(name: str, value: object, least: int = 1) -> int:
    """Convert `value` to an int of at least `least`, which a float can still hold exactly."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, got {quoted(value)}")
    if int(value) > 2**53:
        raise ValueError(f"{name} must be at most 2**53, got {quoted(value)}")
    return int(value)


def one_of(name: str, value: S, options: Collection[str]) -> S:
    """Check that `value` is among `options`, and return it."""
    if isinstance(value, str) and value in options:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {quoted(value)}")


def instance(name: str, value: object, kind: type) -> None:
    """Refuse a `value` that is not an instance of `kind`."""
    if isinstance(value, kind):
        return
    forgot = isinstance(value, type) and issubclass(value, kind)
    remedy = f"; call it, as in {getattr(value, '__name__', '')}(...)" if forgot else ""
    raise TypeError(f"{name} must be an instance of {kind.__name__}, got {quoted(value)}{remedy}")


def sequence(name: str, values: Iterable[T]) -> tuple[T, ...]:
    """Convert `values` to a tuple. A lone value or a string is refused."""
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"{name} must be a list, got {quoted(values)}")
    return tuple(values)


def ordered(name: str, values: object) -> None:
    """Refuse a set for an argument whose order matters."""
    if isinstance(values, set | frozenset):
        raise TypeError(f"{name} must be a list, got a set, which has no order")


def weights(values: Iterable[float] | None) -> tuple[float, ...] | None:
    """Check that a mixture's weights are finite, not negative, and not all zero."""
    if values is None:
        return None
    checked = tuple(
        number(f"weights[{i}]", value, 0, math.inf, "[)")
        for i, value in enumerate(sequence("weights", values))
    )
    if not any(checked):
        raise ValueError(f"weights must hold at least one positive number, got {checked}")
    return checked


def outcome_range(ends: Iterable[float | None] | None) -> Range | None:
    """Check the least and the greatest possible outcome. None or infinity leaves an end open."""
    if ends is None:
        return None
    pair = sequence("outcome_range", ends)
    if len(pair) == 2:
        low, high = (
            far if end is None else number("each end of outcome_range", end, -math.inf, math.inf)
            for end, far in zip(pair, (-math.inf, math.inf), strict=True)
        )
        if low < high:
            return low, high
    text = "{argument.outcome_range} must be a pair (low, high), low first, got {ends!r}"
    raise InputError(text, ends=ends)


def flag(name: str, value: object) -> bool:
    """Check that `value` is True or False. Other truthy or falsy values are refused."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {quoted(value)}")
    return bool(value)


def as_float(value: float) -> float:
    """Convert any real number to a float. Anything else is left for `in_range` to refuse."""
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else value


def in_range(low: float, high: float, ends: str = "[]") -> Validator[float]:
    """`number` as an attrs validator."""
    return lambda _, field, value: number(field.name, value, low, high, ends)


def number_field(default: float, low: float, high: float, ends: str = "[]") -> float:
    """An attrs field that has a default, and holds a float between `low` and `high`."""
    return attrs.field(default=default, converter=as_float, validator=in_range(low, high, ends))


def is_a(kind: type) -> Validator[T]:
    """`instance` as an attrs validator."""
    return lambda _, field, value: instance(field.name, value, kind)
