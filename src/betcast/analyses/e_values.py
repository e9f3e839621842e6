"""Procedures on finished e-values: merging them into one, and false discovery control."""

import math

import numpy as np

from betcast.core import checks, columns, loops
from betcast.core.types import Column, Mask, Numbers
from betcast.engine.mergers import MergerRunner
from betcast.mergers.base import Merger
from betcast.mergers.u_statistics import Mean
from betcast.timing.schedule import BLOCK, Schedule


def merge(e_values: Numbers, merger: Merger = Mean()) -> float:  # noqa: B008 (it is frozen)
    """One e-value from several for the same hypothesis.

    Each e-value is treated as the payout of a bet that stakes all the wealth, and that settles
    before the next. `PooledBankroll` and `LaggedAverage` then give the product. That, and a
    `UStatistic` from order 2, need independent or sequential e-values. `Mean` holds under any
    dependence.

    Args:
        e_values: A list or column. An empty one gives 1, and an infinite e-value gives infinity.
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
    with np.errstate(all="ignore"), loops.job(len(values)):
        state = MergerRunner(merger, [1.0], 1, len(values)).start_arrays(1, 1)
        for block in Schedule(len(values), 1).blocks(BLOCK):
            payouts = values[None, block.rows]
            path, _ = state.advance(block, np.ones_like(payouts)[None], payouts)
        return float(np.exp(path[0, -1]))


def e_bh(e_values: Column, alpha: float = 0.1) -> Mask:
    """The e-BH procedure of Wang & Ramdas: which hypotheses to reject.

    Of m e-values it takes the k largest, for the largest k at which the k-th is at least
    m / (α k). The expected share of false discoveries is then at most α, under any dependence.
    Stopped e-values qualify if each is valid given what *all* series had shown when its bets
    were placed. The reciprocal of an anytime-valid p-value does not qualify.

    Args:
        e_values: An array of any shape.
        alpha: The false discovery rate.

    Returns:
        Booleans of the same shape, with the labels of xarray or pandas input.

    Examples:
        >>> e_bh([50, 25, 1, 0.2], alpha=0.1).tolist()
        [True, True, False, False]
    """
    alpha = checks.level(alpha)
    values = columns.e_values(e_values)
    descending = np.sort(values, axis=None)[::-1]
    passing = descending[descending >= values.size / np.arange(1, values.size + 1) / alpha]
    is_discovery: Mask = (
        values >= passing[-1] if len(passing) else np.zeros(values.shape, dtype=bool)
    )
    if columns.library(e_values) == "xarray":
        is_discovery = type(e_values)(
            is_discovery, e_values.coords, e_values.dims, name="discovery"
        )
    elif columns.library(e_values) == "pandas" and hasattr(e_values, "axes"):
        is_discovery = type(e_values)(is_discovery, *e_values.axes)
    return is_discovery
