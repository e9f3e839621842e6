"""Sums of money beyond the range of a float, without a logarithm at every step.

A sum is a pair (amount, level), worth amount × 2^(512 × level). A normalise amount lies between
2^−256 and 2^256, or is 0 or infinite. Rescaling is by powers of two, so it is exact.
"""

import math

import attrs

from betcast.core.loops import step
from betcast.core.records import Record

_UP, _DOWN = 2.0**512, 2.0**-512
_LARGE, _SMALL = 2.0**256, 2.0**-256
LOG_LEVEL = 512 * math.log(2)
#: A running total is added up afresh before its rounding error can pass this many ulps.
_TOLERATED = 2.0**14

ScaledFloat = tuple[float, float]


@step
def normalise(amount: float, level: float) -> ScaledFloat:
    if _SMALL <= amount < _LARGE:
        return amount, level
    while _LARGE <= amount < math.inf:
        amount, level = amount * _DOWN, level + 1
    while 0 < amount < _SMALL:
        amount, level = amount * _UP, level - 1
    return amount, level


@step
def times(amount: float, level: float, factor: float) -> ScaledFloat:
    """A normalise sum times a factor. Nothing stays nothing, and infinity stays infinity."""
    product = amount * factor
    # Zeros are common and come at random, so they are let through without a branch of their own.
    if _SMALL <= product + (min(amount, factor) == 0) < _LARGE:
        return product, level
    if amount == 0 or amount == math.inf:
        return amount, level
    factor, level = normalise(factor, level)
    return normalise(amount * factor, level)


@step
def add(amount: float, level: float, other: float, other_level: float) -> ScaledFloat:
    """The sum of two roughly normalise sums."""
    if level == other_level:
        return amount + other, level
    if level < other_level:
        amount, level, other, other_level = other, other_level, amount, level
    if amount == 0 or other == math.inf:
        return other, other_level
    return (amount + other * _DOWN if level - other_level == 1 else amount), level


@step
def log_of(amount: float, level: float) -> float:
    return math.log(amount) + level * LOG_LEVEL if amount > 0 else -math.inf


@step
def from_log(log_value: float) -> ScaledFloat:
    if math.isinf(log_value):
        return (math.inf if log_value > 0 else 0.0), 0.0
    level = float(math.floor(log_value / LOG_LEVEL + 0.5))
    return math.exp(log_value - level * LOG_LEVEL), level


@attrs.define
class Total(Record):
    """A running total, which is changed by differences."""

    amount: float
    level: float
    error_bound: (
        float  #: the sum of its past amounts, which bounds the error that subtraction has left
    )


@step
def shift_total(total: Total, change: float, level: float) -> None:
    if level == total.level:
        total.amount += change
    elif level == total.level - 1:
        total.amount += change * _DOWN
    elif change != 0 and (level > total.level or not abs(change) < _UP):
        total.error_bound = math.inf
    total.error_bound += abs(total.amount)


@step
def is_stale(total: Total) -> bool:
    """Whether the total has to be added up afresh."""
    return not total.error_bound <= _TOLERATED * total.amount < _TOLERATED * 2 * _LARGE


@step
def set_total(total: Total, amount: float, level: float) -> None:
    total.amount, total.level = normalise(amount, level)
    total.error_bound = total.amount
