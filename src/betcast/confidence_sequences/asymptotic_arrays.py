"""The large-sample intervals on arrays: rows are summed into observations, and those into moments.

A step enters the sample once it and all the steps issued before it have closed. Taking steps as
they close instead would favour the outcomes that come soonest, and so bias the mean.
"""

from collections.abc import Callable, Iterator
from typing import Self

import attrs
import numpy as np

from betcast.confidence_sequences.asymptotic import Sample, Statistic
from betcast.confidence_sequences.base import BoundedValues, Totals, first_mean, sums_before
from betcast.confidence_sequences.moments import (
    MOST_BLOCKS,
    Moments,
    Observations,
    Overlaps,
    block_length,
    moment_terms,
    with_infinite_losses,
)
from betcast.core.columns import compact
from betcast.core.errors import first_index
from betcast.core.estimand import Estimand
from betcast.core.types import Floats, Ints
from betcast.inputs.data import Data
from betcast.timing.schedule import Schedule, Timetable

#: The number of observations in a chunk, over all series, chosen so that it fits in the cache.
_CHUNK = 16_384
#: Values whose binary exponent is within this distance of 0 need no rescaling.
_ORDINARY_EXPONENT = 64


@attrs.frozen(eq=False)
class ClosedPrefixes:
    """The steps in the sample at each place of a path: all those before the first open one.

    Attributes:
        first_rows: The first row of each step, followed by the number of rows.
        n_steps: After 0, 1, 2, … settlements, how many steps have entered.
        overlap_ends: For each step, the first step that was issued after it had closed.
    """

    first_rows: Ints
    n_steps: Ints
    overlap_ends: Ints

    @classmethod
    def from_schedule(cls, schedule: Schedule) -> Self:
        n, n_settled = schedule.n, schedule.n_settled
        if not isinstance(schedule, Timetable) or not n:
            counter = np.arange(n + 1)
            return cls(counter, counter, counter[:n] + schedule.lag)
        places = np.append(0, schedule.ends_of_times()[:n_settled] + 1)
        if schedule.multiplies:  # each row is a step of its own
            return cls(np.arange(n + 1), places, np.arange(1, n + 1))
        closes = np.maximum.reduceat(np.argsort(schedule.order()), schedule.batches)
        ends = schedule.batches.searchsorted(schedule.issued()[closes])
        return cls(
            first_rows=np.append(schedule.batches, n),
            n_steps=np.maximum.accumulate(closes).searchsorted(places),
            overlap_ends=np.maximum(ends, np.arange(len(closes)) + schedule.lag),
        )

    def first_place_with(self, n_steps: int) -> int:
        """The first place of a path at which so many steps have entered."""
        return max(int(self.n_steps.searchsorted(n_steps)) - 1, 0)

    def n_steps_holding(self, n_rows: int, schedule: Schedule) -> int | None:
        """How many steps it takes to hold so many rows, or None if fewer have entered."""
        counts = self.n_steps if schedule.multiplies else np.arange(self.n_steps[-1] + 1)
        place = self.first_rows[counts].searchsorted(n_rows)
        return int(counts[place]) if place < len(counts) else None


def _row_observations(
    rows: BoundedValues, weights: Floats | None, schedule: Schedule
) -> Observations:
    """Each row as an observation."""
    if weights is not None:
        weights = weights / _unit(np.where(np.isnan(rows.value), 0.0, weights))
    size, value, low, high, *_, n_forfeited = Totals.per_row(
        rows, False, schedule.forfeited, weights
    )
    if not n_forfeited.any():
        return Observations(value[None], size, low, high, value, size)
    # The bounds may be infinite here, so they are put in place, and are never subtracted.
    least, greatest, seen = np.where(n_forfeited > 0, [low, high, np.zeros_like(low)], value)
    return Observations(np.array([least, greatest]), size, low, high, seen, size - n_forfeited)


def _overlaps(steps: Observations, ends: Ints, shift: Floats) -> Overlaps:
    """For each step, the totals of all earlier steps, less those whose overlap has ended."""
    length = len(ends)
    by_end = None if (ends[1:] >= ends[:-1]).all() else np.argsort(ends, kind="stable")
    n_ended = np.bincount(np.minimum(ends, length), minlength=length).cumsum()[:length]

    def open_total(values: Floats) -> Floats:
        issued = sums_before(values)
        ended = issued if by_end is None else sums_before(values[..., by_end])
        return np.asarray(issued[..., :length] - ended.take(n_ended, axis=-1))

    return Overlaps(*map(open_total, [steps.centred(shift), steps.size, np.sign(steps.size)]))


def _unit(values: Floats) -> Floats:
    """Per series, a power of 2 that brings its values to a size whose powers cannot overflow.

    Dividing by it rounds nothing, and it is 1 for values of any ordinary size.
    """
    largest = np.abs(values).max(axis=-1, keepdims=True, initial=0.0, where=np.isfinite(values))
    _, exponents = np.frexp(largest)
    return np.where(abs(exponents) > _ORDINARY_EXPONENT, np.ldexp(1.0, exponents - 1), 1.0)


@attrs.frozen(eq=False)
class ArraySample:
    """The observations of some series, from which the statistics at any place are worked out.

    Attributes:
        prefixes: Which steps are in the sample at each place.
        observations: One for each step. With clusters there is one for each row, which holds the
            totals of its cluster so far.
        overlaps: For each observation, the totals of the earlier ones that overlap it, if any do.
        replaced: With clusters, the totals of each row's cluster before that row.
        shift: Per series, the mean that the values are centred on.
        units: Per series, what the values have been divided by.
        is_independent: Whether the observations are declared independent.
    """

    prefixes: ClosedPrefixes
    observations: Observations
    overlaps: Overlaps | None
    replaced: Observations | None
    shift: Floats
    units: Floats
    is_independent: bool

    @classmethod
    def from_rows(cls, rows: BoundedValues, data: Data, estimand: Estimand, strict: bool) -> Self:
        """Sum `rows`, of shape (series, row), with the weights and the schedule of `data`.

        A row whose value can be infinite raises if `strict`, and else makes the bounds infinite.
        """
        schedule, weights = data.schedule, None if data.weights is None else data.weights.T
        rows = rows._replace(value=with_infinite_losses(rows, estimand.unit))
        if strict:
            _refuse_infinite(rows, data, estimand)
        prefixes, units = ClosedPrefixes.from_schedule(schedule), _unit(rows.value)
        steps = _row_observations(rows.over(units), weights, schedule)
        shift = first_mean(steps.value[0], steps.size, default=0.0)
        if schedule.clusters is not None:
            before, after = _cluster_totals(steps, schedule.clusters[schedule.issue_order])
            return cls(prefixes, after, None, before, shift, units, is_independent=True)
        starts, ends = prefixes.first_rows[:-1], prefixes.overlap_ends
        if len(starts) < schedule.n:
            steps = Observations(*(np.add.reduceat(column, starts, axis=-1) for column in steps))
        has_overlaps = (ends > np.arange(1, len(ends) + 1)).any()
        overlaps = _overlaps(steps, ends, shift) if has_overlaps else None
        return cls(prefixes, steps, overlaps, None, shift, units, schedule.multiplies)

    def _n_observations(self, n_steps: Ints) -> Ints:
        return n_steps if self.replaced is None else self.prefixes.first_rows[n_steps]

    def _sample(self, moments: Floats) -> Sample:
        return Sample(Moments(*moments), self.shift, self.units)

    def _terms(self, start: int, stop: int) -> Iterator[tuple[slice, Moments]]:
        """What each observation adds to the moments, a chunk of observations at a time."""
        length = max(_CHUNK // len(self.shift), 16)
        for first in range(start, stop, length):
            span = slice(first, min(first + length, stop))
            overlaps = self.overlaps and Overlaps(*(column[..., span] for column in self.overlaps))
            terms = moment_terms(self.observations.take(span), overlaps, self.shift)
            if self.replaced is not None:
                earlier = moment_terms(self.replaced.take(span), None, self.shift)
                pairs = zip(terms, earlier, strict=True)
                # A cluster that had no limits still has none, so an infinite term stays.
                terms = Moments(*(new - np.where(np.isinf(old), 0.0, old) for new, old in pairs))
            yield span, terms

    def _no_moments(self) -> Floats:
        return np.zeros((len(Moments._fields), *self.observations.value.shape[:2], 1))

    def samples(self, n_steps: Ints) -> Iterator[Sample]:
        """The samples of so many first steps, which must be in ascending order."""
        sums, done = self._no_moments(), 0
        for count in self._n_observations(n_steps).tolist():
            for _, terms in self._terms(done, count):
                sums = sums + terms.summed()
            done = count
            yield self._sample(sums)

    def _samples_along_path(self) -> Iterator[Sample]:
        """The samples at all the places of the path, a chunk of places at a time."""
        counts, sums = self._n_observations(self.prefixes.n_steps[1:]), self._no_moments()
        yield self._sample(sums.repeat(np.count_nonzero(counts == 0), axis=-1))
        for span, terms in self._terms(0, int(counts.max(initial=0))):
            running = terms.stacked()
            running[..., :1] += sums
            sums = np.cumsum(running, axis=-1, out=running)[..., -1:]
            first, stop = counts.searchsorted([span.start, span.stop], "right")
            yield self._sample(running.take(counts[first:stop] - 1 - span.start, axis=-1))

    def along_path(self, compute: Callable[[Statistic], Floats]) -> Floats:
        """A function of the sequence's statistic at every place, with the places last."""
        chunks = [compute(sample.in_sequence()) for sample in self._samples_along_path()]
        return np.concatenate(chunks, axis=-1)

    def sequence(self, alpha: float) -> Floats:
        """The estimate and the bounds at every place, of shape (3, series, place)."""
        return self.along_path(lambda statistic: statistic.at_all_times(alpha))

    def look(self, n_steps: int, sample: Sample | None = None) -> Statistic:
        """The fixed-sample statistic of so many first steps. Pass their `sample` if it is known."""
        sample = sample or next(self.samples(np.array([n_steps])))
        entered = self.observations.take(slice(n_steps))
        return sample.fixed_sample(None if self.is_independent else _block_totals(entered))


def _refuse_infinite(rows: BoundedValues, data: Data, estimand: Estimand) -> None:
    forfeited = data.schedule.forfeited
    if forfeited is not None and (forfeited & np.isinf(rows.half_range)).any():
        raise ValueError(
            "some rows have no outcome after the wait, and an approximate interval has no "
            "worst value to count them at; give a bound, or wait longer"
        )
    if index := first_index(np.isinf(rows.value)):
        raise estimand.unbounded(data.position(*index[::-1]))


def _block_totals(observations: Observations) -> tuple[Floats, Floats]:
    """The values and sizes of blocks of the observations that have rows."""
    n_series, n_observations = observations.size.shape
    values = np.zeros((len(observations.value), n_series, min(n_observations, MOST_BLOCKS)))
    sizes, is_filled = np.zeros(values.shape[1:]), observations.size > 0
    is_complete = is_filled.all(axis=1)
    # The series without gaps have the same blocks, and each of the others has its own.
    for series in [np.flatnonzero(is_complete), *np.argwhere(~is_complete)]:
        filled = np.flatnonzero(is_filled[series[:1]])
        if len(starts := filled[:: block_length(len(filled))]):
            chosen = compact(series)
            value, size = observations.value[:, chosen], observations.size[chosen]
            values[:, chosen, : len(starts)] = np.add.reduceat(value, starts, axis=-1)
            sizes[chosen, : len(starts)] = np.add.reduceat(size, starts, axis=-1)
    return values, sizes


def _cluster_totals(rows: Observations, clusters: Ints) -> tuple[Observations, Observations]:
    """For each row, the totals of its cluster before it, and with it."""
    order = np.argsort(clusters, kind="stable")
    starts, places = clusters[order].searchsorted(clusters), np.argsort(order)

    def added(values: Floats) -> Floats:
        sums = sums_before(values[..., order])
        return np.array([sums[..., places], sums[..., places + 1]] - sums[..., starts])

    def totals(column: Floats) -> Floats:
        # An infinite entry must spoil its own cluster alone.
        finite = added(np.where(np.isinf(column), 0.0, column))
        infinite = added(np.sign(column) * np.isinf(column))
        return np.where(infinite == 0, finite, infinite * np.inf)

    before, after = map(Observations, *map(totals, rows))
    return before, after
