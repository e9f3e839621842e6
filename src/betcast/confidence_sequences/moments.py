"""The sums that the large-sample intervals are worked out from, for arrays and the monitor alike.

An *observation* is the rows that were issued together, or the rows of one cluster. Every sum here
runs over observations, so a monitor can keep it up to date in constant memory.
"""

from typing import NamedTuple

import numpy as np

from betcast.confidence_sequences.factors import Sums
from betcast.core.types import Floats, Index, Ints

#: The cosine estimator of the variance works on at most this many blocks of observations.
MOST_BLOCKS = 512
#: A value this close to a limit, as a share of its range, counts as lying on it.
_ON_A_LIMIT = 1e-6


def with_infinite_losses(rows: Sums, unit: float | None) -> Floats:
    """The rows' values, made infinite wherever a possible outcome would have made them so.

    That is so for the log score of an event or class, whose estimand has a `unit`, at a forecast of
    0. However unlikely that outcome is, the expected loss may be infinite, and no sample bounds it.
    An infinite limit for a real outcome only means that no limit is known.
    """
    if unit is None or not (is_infinite := np.isinf(rows.high - rows.low)).any():
        return np.asarray(rows.value)
    return np.where(is_infinite & ~np.isnan(rows.value), np.inf, rows.value)


class Observations(NamedTuple):
    """Totals over the rows of each observation, of shape (series, observation).

    `value` has an axis for the *side* in front. Its first entry serves the lower bound, and counts
    forfeited rows at their least score difference. Its last serves the upper bound, and counts them
    at their greatest. Without forfeited rows, one entry serves both.
    """

    value: Floats
    size: Floats  #: the number of rows, or their summed weight
    low: Floats  #: the least value that was possible at issue, which may be infinite
    high: Floats
    seen_value: Floats  #: the value of the rows that had an outcome
    seen_size: Floats

    def take(self, chosen: Index) -> "Observations":
        return Observations(*(column[..., chosen] for column in self))

    def centred(self, shift: Floats) -> Floats:
        """The values, less `shift` for each row. `shift` has an entry for each series."""
        return self.value - shift[:, None] * self.size

    def first_mean(self) -> Floats:
        """Per series, the mean of the first observation that has rows, or 0 if none has any."""
        if not self.size.shape[-1]:
            return np.zeros(len(self.size))
        first = np.arange(len(self.size)), np.argmax(self.size > 0, axis=-1)
        means = self.value[0][first] / self.size[first]
        return np.where(np.isfinite(means), means, 0.0)


class Overlaps(NamedTuple):
    """For each observation, totals over the earlier ones that were still open at its issue."""

    centred: Floats
    size: Floats
    n_observations: Floats

    @classmethod
    def among(cls, observations: Observations, reach: Ints, shift: Floats) -> "Overlaps":
        """`reach` gives, for each observation, the first that was issued after it had settled."""
        length = len(reach)
        is_in_order = (reach[1:] >= reach[:-1]).all()
        expiring = None if is_in_order else np.argsort(reach, kind="stable")
        n_expired = np.bincount(np.minimum(reach, length), minlength=length).cumsum()[:length]

        def open_total(values: Floats) -> Floats:
            issued = sums_before(values)
            expired = issued if expiring is None else sums_before(values[..., expiring])
            return np.asarray(issued[..., :length] - expired.take(n_expired, axis=-1))

        columns = observations.centred(shift), observations.size, np.sign(observations.size)
        return cls(*map(open_total, columns))

    def take(self, chosen: Index) -> "Overlaps":
        return Overlaps(*(column[..., chosen] for column in self))


def sums_before(values: Floats) -> Floats:
    """The sums of the first 0, 1, 2, … values along the last axis."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


class Moments(NamedTuple):
    """Sums over observations with the centred value x, the size n and the limits a and b.

    The values are centred on the first observation's mean, which keeps the sums of their powers
    from cancelling. A saved monitor holds the sums in this order.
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
    #: The sum of |a| b, which is the largest variance that a value with the mean 0 can have.
    tie_variance: Floats
    #: The part of that sum that comes from observations whose value was a or b.
    tie_variance_on_limits: Floats
    #: The sums of a² and of b², with those variances as weights.
    low_squares: Floats
    high_squares: Floats
    #: The remaining sums run over the pairs of observations that were open together.
    n_pairs: Floats
    pair_xx: Floats
    pair_xn: Floats
    pair_nn: Floats

    def stacked(self) -> Floats:
        """All of them as one array, of shape (moment, side, series, observation)."""
        return np.array(np.broadcast_arrays(*self))

    def summed(self) -> Floats:
        """The sums over the observations, as one array of shape (moment, side, series, 1)."""
        return Moments(*(term.sum(axis=-1, keepdims=True) for term in self)).stacked()


def moment_terms(observations: Observations, overlaps: Overlaps | None, shift: Floats) -> Moments:
    """What each observation adds to each of the sums."""
    value, n, low, high, seen_value, seen_size = observations
    x, width = observations.centred(shift), high - low
    loss, gain = (np.where(np.isfinite(width), np.maximum(end, 0), 0.0) for end in (-low, high))
    xx, nn, tie_variance = x * x, n * n, loss * gain
    is_on_a_limit = np.minimum(value - low, high - value) <= _ON_A_LIMIT * width
    others = overlaps or Overlaps(*np.zeros((3, 1)))
    return Moments(
        n_observations=np.sign(n),
        value=value,
        size=n,
        low=low,
        high=high,
        seen_value=seen_value,
        seen_size=seen_size,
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
        n_pairs=np.sign(n) * others.n_observations,
        pair_xx=x * others.centred,
        pair_xn=x * others.size + n * others.centred,
        pair_nn=n * others.size,
    )


def block_length(n_observations: int) -> int:
    """The least power of 2 that gathers so many observations into at most `MOST_BLOCKS` blocks."""
    return 1 << (max(n_observations - 1, 0) // MOST_BLOCKS).bit_length()
