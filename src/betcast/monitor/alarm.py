"""The alarm of a change detector, and its estimate of where the change began."""

import math
from collections.abc import Hashable

import attrs
import numpy as np

from betcast.core.records import saved_as
from betcast.core.types import Array, Floats, Ints
from betcast.monitor import keys
from betcast.stopping import ROUNDING

#: A change may have begun wherever the summed growth, less one of these for each row, was lowest.
DRIFTS = np.array([0.0, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1])
#: The metadata of a field that holds a user's key.
SAVED_KEY = saved_as(keys.written, keys.restored)


def log_growth(
    log_before: Floats | float, paid_in: Array | int, log_after: Floats | float
) -> Floats:
    """Return the log of the factor by which the cash has grown, apart from what was paid in."""
    with np.errstate(all="ignore"):
        growth = log_after - np.logaddexp(log_before, np.log(paid_in))
    return np.asarray(np.clip(np.nan_to_num(growth), -50, 50))


def steepest(growth: Floats, lengths: Floats) -> Ints:
    """Pick the one that stands out most, among segments that end at the alarm (the first axis).

    A segment's length counts for little, since a learner gains slowly at first.
    """
    return np.asarray(np.argmax(growth / lengths**0.15, axis=0))


@attrs.define
class Alarm:
    """What a `ChangeMonitor` keeps beside its bets."""

    run_length: float
    has_gone: bool = False
    at: Hashable = attrs.field(default=None, metadata=SAVED_KEY)
    began: Hashable = attrs.field(default=None, metadata=SAVED_KEY)
    #: Per drift: the key at which a change may have begun, the growth since, and the rows since.
    segments: list[tuple[Hashable, float, int]] = attrs.field(
        factory=list, metadata=saved_as(keys.all_written, keys.all_restored)
    )
    log_value: float = -math.inf  #: at the last outcome
    paid_in: int = 0  #: since then

    def update(self, key: Hashable, n_rows: int, log_value: float) -> None:
        """Take in the statistic after some rows have settled, of which `key` is the first."""
        if not self.has_gone:
            growth = float(log_growth(self.log_value, self.paid_in, log_value))
            before = self.segments or [(key, 0.0, 0)] * len(DRIFTS)
            self.segments = [
                (first, total + growth, count + n_rows)
                if total > drift * count
                else (key, growth, n_rows)
                for (first, total, count), drift in zip(before, DRIFTS, strict=True)
            ]
            if log_value >= math.log(self.run_length) - ROUNDING:
                firsts, totals, counts = zip(*self.segments, strict=True)
                self.has_gone, self.at = True, key
                self.began = firsts[int(steepest(np.array(totals), np.array(counts)))]
        self.log_value, self.paid_in = log_value, 0
