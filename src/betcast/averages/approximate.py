"""An asymptotic confidence sequence, for differences that have no bound.

It is Lai's t mixture (see Wang & Ramdas, "Anytime-valid t-tests") on the means of blocks of steps,
which are long enough for neighbours to be nearly uncorrelated. It has no finite-sample guarantee.
"""

import numpy as np

from betcast.core.schedule import Schedule, Timetable
from betcast.core.types import Floats, Ints

#: There is no interval before this many blocks.
LEAST_BLOCKS = 10
#: The precision of the prior for the standardised mean.
_PRECISION = 8.0


def _blocks(schedule: Schedule) -> tuple[Ints, Ints]:
    """The first row of each block, and the place by which it and all earlier ones have settled.

    A last block that is not full has no such place.
    """
    places, lag = np.argsort(schedule.order()), schedule.lag
    starts = np.arange(schedule.n)
    if isinstance(schedule, Timetable):
        starts = schedule.batches
        closes = np.sort(np.maximum.reduceat(places, starts))
        closed = closes.searchsorted(np.arange(schedule.n_settled))
        n_open = starts.searchsorted(schedule.issued()[: schedule.n_settled]) - closed
        lag = int(n_open.max(initial=lag))
    length = 1 if lag == 1 else 2 * lag
    settled = np.maximum.accumulate(np.maximum.reduceat(places, starts[::length]))
    return starts[::length], settled[: len(starts) // length]


def _bounds(totals: Floats, counts: Floats, alpha: float) -> tuple[Floats, Floats]:
    """After each block, from the blocks' sums and numbers of rows. Each row counts the same."""
    n, rows = np.cumsum(counts > 0, axis=1), np.cumsum(counts, axis=1)
    # Measuring from the first block's mean keeps the sums of squares from cancelling.
    first = np.take_along_axis(totals / counts, np.argmax(counts > 0, axis=1)[:, None], axis=1)
    totals = totals - first * counts
    mean = np.cumsum(totals, axis=1) / rows
    squares, mixed, sizes = (np.cumsum(x, axis=1) for x in (totals**2, totals * counts, counts**2))
    variance = (squares - 2 * mean * mixed + mean**2 * sizes) * n / rows**2
    g = (alpha**2 * _PRECISION / (n + _PRECISION)) ** (1 / n)
    room = g * (n + _PRECISION) - _PRECISION
    radius = np.sqrt(variance * (n + _PRECISION) * (1 - g) / room)
    # Blocks that have all had one mean, up to rounding, say nothing of the spread.
    is_known = (n >= LEAST_BLOCKS) & (room > 0) & (variance > (1e-13 * first) ** 2)
    centre = first + mean
    return np.where(is_known, centre - radius, -np.inf), np.where(is_known, centre + radius, np.inf)


def skewness(values: Floats) -> float:
    """Of the values of one series that are not NaN; 0 if they do not vary."""
    known = values[~np.isnan(values)]
    if not len(known) or not np.ptp(known):
        return 0.0
    centred = (known - known.mean()) / np.ptp(known)
    return float((centred**3).mean() / (centred**2).mean() ** 1.5)


def intervals(values: Floats, weights: Floats | float, schedule: Schedule, alpha: float) -> Floats:
    """Estimate, lower and upper bound, of shape (3, series, place), from values with NaN."""
    length = schedule.n_settled
    if not length:
        return np.empty((3, len(values), 0))
    known = np.where(np.isnan(values), 0.0, weights)
    values, (starts, settled) = np.where(known > 0, values * known, 0.0), _blocks(schedule)
    last = np.arange(length)
    if isinstance(schedule, Timetable):  # the outcomes of one time are read together
        last = schedule.times.searchsorted(schedule.times, "right") - 1
    total, count = (x[:, schedule.order()].cumsum(axis=1)[:, last] for x in (values, known))
    estimate = total / np.where(count > 0, count, 1)
    totals, counts = (np.add.reduceat(x, starts, axis=1, dtype=float) for x in (values, known))
    lower, upper = (
        np.pad(bound, [(0, 0), (1, 0)], constant_values=far)[:, settled.searchsorted(last, "right")]
        for bound, far in zip(_bounds(totals, counts, alpha), (-np.inf, np.inf), strict=True)
    )
    return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])
