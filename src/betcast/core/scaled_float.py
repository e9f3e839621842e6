"""Non-negative numbers beyond the range of a float, without a logarithm for every operation.

A *scaled float* is a pair (amount, level) that stands for amount × 2^(512 × level). It is
*normalised* if its amount lies between 2^−256 and 2^256, or is 0 or infinite. Changing the level
multiplies the amount by a power of two, and so is exact.
"""

import math

import attrs

from betcast.core.loops import kernel
from betcast.core.records import Record

_UP, _DOWN = 2.0**512, 2.0**-512
_LARGE, _SMALL = 2.0**256, 2.0**-256
LOG_LEVEL = 512 * math.log(2)
#: A running total is recomputed before its rounding error can pass this many ulps.
_TOLERATED = 2.0**14

ScaledFloat = tuple[float, float]


@kernel
def normalise(amount: float, level: float) -> ScaledFloat:
    if _SMALL <= amount < _LARGE:
        return amount, level
    while _LARGE <= amount < math.inf:
        amount, level = amount * _DOWN, level + 1
    while 0 < amount < _SMALL:
        amount, level = amount * _UP, level - 1
    return amount, level


@kernel
def times(amount: float, level: float, factor: float) -> ScaledFloat:
    """Multiply a normalised number. Zero and infinity stay as they are, whatever the factor."""
    product = amount * factor
    # Zeros are common and come at random, so a separate branch for them would be mispredicted.
    if _SMALL <= product + (min(amount, factor) == 0) < _LARGE:
        return product, level
    if amount == 0 or amount == math.inf:
        return amount, level
    factor, level = normalise(factor, level)
    return normalise(amount * factor, level)


@kernel
def add(amount: float, level: float, other: float, other_level: float) -> ScaledFloat:
    """Add two numbers that are roughly normalised. The sum may need normalising."""
    if level == other_level:
        return amount + other, level
    if level < other_level:
        amount, level, other, other_level = other, other_level, amount, level
    if amount == 0 or other == math.inf:
        return other, other_level
    return (amount + other * _DOWN if level - other_level == 1 else amount), level


@kernel
def to_log(amount: float, level: float) -> float:
    return math.log(amount) + level * LOG_LEVEL if amount > 0 else -math.inf


@kernel
def from_log(log_value: float) -> ScaledFloat:
    if math.isinf(log_value):
        return (math.inf if log_value > 0 else 0.0), 0.0
    level = float(math.floor(log_value / LOG_LEVEL + 0.5))
    return math.exp(log_value - level * LOG_LEVEL), level


@attrs.define
class Total(Record):
    """A sum that is kept up to date by adding each change, and recomputed when it is stale."""

    amount: float
    level: float
    #: The sum of its past amounts. This bounds the rounding error that cancellation has left.
    error_bound: float


@kernel
def shift_total(total: Total, change: float, level: float) -> None:
    """Add the scaled float (change, level). One that is too large makes the total stale."""
    if level == total.level:
        total.amount += change
    elif level == total.level - 1:
        total.amount += change * _DOWN
    elif change != 0 and (level > total.level or not abs(change) < _UP):
        total.error_bound = math.inf
    total.error_bound += abs(total.amount)


@kernel
def is_stale(total: Total) -> bool:
    """Whether the total must be recomputed, because it is too inexact or too large."""
    return not total.error_bound <= _TOLERATED * total.amount < _TOLERATED * 2 * _LARGE


@kernel
def set_total(total: Total, amount: float, level: float) -> None:
    total.amount, total.level = normalise(amount, level)
    total.error_bound = total.amount
