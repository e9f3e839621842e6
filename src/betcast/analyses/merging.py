"""Finished e-values, merged into one."""

import math

import numpy as np

from betcast.core import checks, columns, loops
from betcast.core.types import Column
from betcast.mergers.base import Merger
from betcast.mergers.u_statistics import Mean
from betcast.processes.books import books_for
from betcast.timing.schedule import BLOCK, Schedule


def merge(e_values: Column, merger: Merger = Mean()) -> float:  # noqa: B008 (it is frozen)
    """One e-value from several for the same hypothesis.

    Each is treated as a bet of everything that settles before the next. So `Mean` holds under
    any dependence, while `UStatistic` from order 2 and the product (which `PooledBankroll` and
    `LaggedAverage` then are) need independent or sequential e-values.

    Args:
        e_values: A list or column. None at all give 1, and an infinite one gives infinity.
        merger: How to merge them.

    Examples:
        >>> import betcast as bc
        >>> round(bc.merge([3.0, 0.5, 12.0], bc.UStatistic(2)), 10)
        14.5
    """
    checks.instance("merger", merger, Merger)
    values = columns.e_values(e_values)
    if values.ndim != 1:
        raise ValueError(f"e_values must be a flat list, got shape {values.shape}")
    if np.isinf(values).any():
        return math.inf
    if not len(values):
        return 1.0
    schedule = Schedule(len(values), 1)
    with np.errstate(all="ignore"), loops.job(len(values)):
        books = books_for(merger, [1.0], schedule, 1)
        for block in schedule.blocks(BLOCK):
            payouts = values[None, block.rows]
            path, _ = books.advance(block, np.ones_like(payouts)[None], payouts)
        return float(np.exp(path[0, -1]))
