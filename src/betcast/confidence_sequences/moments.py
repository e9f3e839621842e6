"""The sufficient statistics of the large-sample intervals, for arrays and the monitor alike.

An *observation* is a step, or the rows of one cluster. Two observations *overlap* if the first was
still open when the second was issued, so that their values may be correlated. Every statistic is a
sum over observations or over overlapping pairs, which a monitor can keep in constant memory.
"""

from typing import NamedTuple

import numpy as np

from betcast.confidence_sequences.base import BoundedValues
from betcast.core.types import Floats, Index

#: The cosine estimator of the variance works on at most this many blocks of observations.
MOST_BLOCKS = 512
#: A value this close to a limit, as a share of its range, counts as lying on it.
_ON_A_LIMIT = 1e-6


def with_infinite_losses(rows: BoundedValues, unit: float | None) -> Floats:
    """The rows' values, made infinite wherever a possible outcome would have made them so.

    This happens with the log score of an event or class that was forecast with probability 0.
    However unlikely that outcome is, the expected loss may be infinite, and no sample bounds it.
    Such estimands have a `unit`. For the others, an infinite bound only means that none is known.
    """
    if unit is None or not (is_infinite := np.isinf(rows.high - rows.low)).any():
        return np.asarray(rows.value)
    return np.where(is_infinite & ~np.isnan(rows.value), np.inf, rows.value)


class Observations(NamedTuple):
    """Totals over the rows of each observation, of shape (series, observation).

    Attributes:
        value: It has the side as a further, first axis. The first entry counts forfeited rows at
            their least, and the last at their greatest. Without such rows there is one entry.
        size: The number of rows, or their summed weight.
        low: The least value that was possible at issue, which may be infinite.
        high: The greatest.
        seen_value: The value of the rows that had an outcome.
        seen_size: Their size.
    """

    value: Floats
    size: Floats
    low: Floats
    high: Floats
    seen_value: Floats
    seen_size: Floats

    def take(self, chosen: Index) -> "Observations":
        return Observations(*(column[..., chosen] for column in self))

    def centred(self, shift: Floats) -> Floats:
        """The values, less `shift` for each row. `shift` has an entry for each series."""
        return self.value - shift[:, None] * self.size


class Overlaps(NamedTuple):
    """For each observation, totals over the earlier ones that were still open at its issue."""

    centred: Floats
    size: Floats
    n_observations: Floats


class Moments(NamedTuple):
    """Sums over observations, each with the centred value x, the size n and the bounds a and b.

    The values are centred on the first observation's mean, which keeps the sums of their powers
    from cancelling. A saved monitor holds the sums in this order. After the count come the sums of
    the `Observations`, and then those of the products that their names spell: `xxn` is Σ x² n.

    Attributes:
        tie_variance: The sum of |a| b, the largest variance that a value with mean 0 can have.
        tie_variance_on_limits: The part of that sum from observations whose value was a or b.
        low_squares: The sum of a², with those variances as weights.
        high_squares: The same for b².
        n_pairs: The number of overlapping pairs. The sums that follow run over those pairs.
    """

    n_observations: Floats
    value: Floats
    size: Floats
    low: Floats
    high: Floats
    seen_value: Floats
    seen_size: Floats
    xx: Floats
    xn: Floats
    nn: Floats
    xxx: Floats
    xxn: Floats
    xnn: Floats
    nnn: Floats
    nnnn: Floats
    tie_variance: Floats
    tie_variance_on_limits: Floats
    low_squares: Floats
    high_squares: Floats
    n_pairs: Floats
    pair_xx: Floats
    pair_xn: Floats
    pair_nn: Floats

    def stacked(self) -> Floats:
        """All the fields as one array, of shape (moment, side, series, observation)."""
        return np.array(np.broadcast_arrays(*self))

    def summed(self) -> Floats:
        """The sums over the observations, as one array of shape (moment, side, series, 1)."""
        return Moments(*(term.sum(axis=-1, keepdims=True) for term in self)).stacked()


def moment_terms(observations: Observations, overlaps: Overlaps | None, shift: Floats) -> Moments:
    """What each observation adds to each of the sums."""
    value, n, low, high, *_ = observations
    x, width = observations.centred(shift), high - low
    loss, gain = (np.where(np.isfinite(width), np.maximum(end, 0), 0.0) for end in (-low, high))
    xx, nn, tie_variance = x * x, n * n, loss * gain
    is_on_a_limit = np.minimum(value - low, high - value) <= _ON_A_LIMIT * width
    earlier = overlaps or Overlaps(*np.zeros((3, 1)))
    return Moments(
        np.sign(n),
        *observations,
        xx=xx,
        xn=x * n,
        nn=nn,
        xxx=xx * x,
        xxn=xx * n,
        xnn=x * nn,
        nnn=nn * n,
        nnnn=nn * nn,
        tie_variance=tie_variance,
        tie_variance_on_limits=tie_variance * is_on_a_limit,
        low_squares=tie_variance * loss * loss,
        high_squares=tie_variance * gain * gain,
        n_pairs=np.sign(n) * earlier.n_observations,
        pair_xx=x * earlier.centred,
        pair_xn=x * earlier.size + n * earlier.centred,
        pair_nn=n * earlier.size,
    )


def block_length(n_observations: int) -> int:
    """The least power of 2 that gathers so many observations into at most `MOST_BLOCKS` blocks."""
    return 1 << (max(n_observations - 1, 0) // MOST_BLOCKS).bit_length()
