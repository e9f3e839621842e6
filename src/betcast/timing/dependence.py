"""How long a series stays correlated, beyond the steps for which its schedule allows that."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from betcast.core.types import Floats, Ints
from betcast.timing.schedule import Schedule, Timetable

#: The latest steps are examined, up to this many.
_MOST_STEPS = 20_000
#: A correlation counts as over once it has fallen to this.
_NEGLIGIBLE = 0.03


def steps_open(schedule: Schedule) -> int:
    """The lag in steps that have rows: for how many of them nine rows in ten stay open at most."""
    if not isinstance(schedule, Timetable) or not schedule.n_settled:
        return schedule.lag
    places = slice(0, schedule.n_settled, schedule.n_settled // _MOST_STEPS + 1)
    n_issued = schedule.first_rows().searchsorted(schedule.issued()[places])
    spans = n_issued - schedule.step_numbers(schedule.order()[places])
    return max(int(np.quantile(spans, 0.9, method="higher")), 1)


def latest_rows(schedule: Schedule, values: Floats) -> tuple[Ints, Ints]:
    """The user's rows with a finite value in the latest steps, and the step of each, from 0."""
    rows = np.flatnonzero(np.isfinite(values)[schedule.issue_order])
    if not len(rows):
        return rows, rows
    first_step = max(int(schedule.step_numbers(rows[-1:])[0]) - _MOST_STEPS + 1, 0)
    first_row = schedule.first_rows()[first_step] if schedule.has_batches else first_step
    rows = rows[rows.searchsorted(first_row) :]
    steps, order = schedule.step_numbers(rows), schedule.issue_order
    return rows if isinstance(order, slice) else order[rows], steps - steps[0]


class Persistence(NamedTuple):
    """The correlation between values that are one lag apart, and so need not be correlated."""

    correlation: float = 0.0
    #: The same, less what is still there much later, as it is after a slow drift or in a cycle.
    passing: float = 0.0
    z_score: float = 0.0
    #: The first distance, in steps, at which the correlation is over.
    duration: int = 0

    @classmethod
    def measure(cls, values: Floats, steps: Ints, lag: int) -> "Persistence":
        """Measure it on the sums of each step's values. Too little data gives zeros."""
        if not len(values) or not (scale := abs(values).max()):
            return cls()
        values = values / scale
        sums = np.bincount(steps, values - values.mean()).astype(float)
        has_rows, count = np.bincount(steps) > 0, len(sums)
        # A series that seldom crosses its mean shows a trend or a change, and nothing that passes.
        n_crossings = np.count_nonzero(np.diff(sums[has_rows] > 0))
        if count < max(30, 10 * lag) or n_crossings < 4 or sums.std() < 1e-9:
            return cls()
        n_pairs = _lagged_products(has_rows.astype(float)).round()
        covariances = _lagged_products(sums) / np.maximum(n_pairs, n_pairs[0] / 4)
        correlations = covariances[: count // 2] / covariances[0]
        lasting = np.clip(correlations[max(10, 4 * lag, count // 20) :].max(), 0, 0.999)
        # The standard error allows for changing variance, and for correlation within the lag.
        products = np.add.reduceat(sums[lag:] * sums[:-lag], np.arange(0, count - lag, lag))
        return cls(
            correlation=min(float(correlations[lag]), 1.0),
            passing=float((min(correlations[lag], 0.999) - lasting) / (1 - lasting)),
            z_score=float(products.sum() / (np.linalg.norm(products) or 1.0)),
            duration=_duration(correlations, lag, count),
        )


def _duration(correlations: Floats, lag: int, count: int) -> int:
    """The distance at which the correlations of `count` steps end.

    Their tail is mostly noise. So they are followed down to two standard errors, and from there
    along a straight line, on which those of overlapping forecasts lie.
    """
    beyond = np.append(correlations[lag:], 0.0)
    first_over = int(np.argmax(beyond <= _NEGLIGIBLE))
    errors = np.sqrt((2 * np.cumsum(correlations**2) - 1) / count)[lag - 1 :]
    if not first_over:
        return lag
    last = int(np.argmax(beyond <= np.minimum(2 * errors, beyond[0] / 2)))
    return lag + min(first_over, math.ceil(last * beyond[0] / (beyond[0] - beyond[last])))


def _lagged_products(values: Floats) -> Floats:
    """For each distance from 0, the sum of the products of the values that far apart."""
    size = fft.next_fast_len(2 * len(values), real=True)
    return np.asarray(fft.irfft(abs(fft.rfft(values, size)) ** 2, size)[: len(values)])
