"""The large-sample intervals on arrays: rows are gathered into observations, and those summed.

A step enters once it and all the steps issued before it have settled. Taking steps as they settle
instead would favour the outcomes that come soonest.
"""

from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from betcast.confidence_sequences.asymptotic import Sample, Statistic
from betcast.confidence_sequences.factors import Sums
from betcast.confidence_sequences.moments import (
    MOST_BLOCKS,
    Moments,
    Observations,
    Overlaps,
    block_length,
    moment_terms,
    sums_before,
)
from betcast.core.columns import compact
from betcast.core.types import Floats, Ints
from betcast.timing.schedule import Schedule, Timetable

#: Observations handled at a time, over all series, so that their terms stay in the cache.
_CHUNK = 16_384
#: Values from 2 to the minus this up to 2 to the plus this need no rescaling.
_ORDINARY_EXPONENT = 64


@attrs.frozen(eq=False)
class Entries:
    """Which steps the large-sample intervals are of, at each place of a path."""

    #: The first row of each step, followed by the number of rows.
    edges: Ints
    #: For 0, 1, 2, … places, how many steps have entered.
    n_steps: Ints
    #: For each step, the first step that was issued after it had settled.
    reach: Ints

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        n, n_settled = schedule.n, schedule.n_settled
        if not isinstance(schedule, Timetable) or not n:
            counter = np.arange(n + 1)
            return cls(counter, counter, counter[:n] + schedule.lag)
        read_at = np.append(0, schedule.ends_of_times()[:n_settled] + 1)
        if schedule.multiplies:  # each row is a step of its own
            return cls(np.arange(n + 1), read_at, np.arange(1, n + 1))
        closes = np.maximum.reduceat(np.argsort(schedule.order()), schedule.batches)
        reach = schedule.batches.searchsorted(schedule.issued()[closes])
        return cls(
            edges=np.append(schedule.batches, n),
            n_steps=np.maximum.accumulate(closes).searchsorted(read_at),
            reach=np.maximum(reach, np.arange(len(closes)) + schedule.lag),
        )

    def place_of(self, n_steps: int) -> int:
        """The first place of a path at which so many steps have entered."""
        return max(int(self.n_steps.searchsorted(n_steps)) - 1, 0)

    def first_holding(self, n_rows: int, schedule: Schedule) -> int | None:
        """How many steps it takes to hold so many rows, or None if all of them hold fewer."""
        counts = np.arange(len(self.edges)) if not schedule.multiplies else self.n_steps
        place = int(self.edges[counts].searchsorted(n_rows))
        return int(counts[place]) if place < len(counts) else None


def row_observations(rows: Sums, weights: Floats | None, schedule: Schedule) -> Observations:
    """Each row as an observation, from `Sums` with NaN for what a row lacks."""
    is_offered = ~np.isnan(rows.low)
    is_seen = counts = is_offered & ~np.isnan(rows.value)
    values = rows.value[None]
    if schedule.forfeited is not None and (is_lost := is_offered & schedule.forfeited).any():
        values, counts = np.where(is_lost, [rows.low, rows.high], rows.value), is_seen | is_lost
    size = counts * 1.0
    columns = [values, rows.low, rows.high]
    if weights is not None:
        size = np.where(counts, weights, 0.0)
        size /= _unit(size)[:, None]
        columns = [column * size for column in columns]
    if not counts.all():
        columns = [np.where(counts, column, 0.0) for column in columns]
    values, low, high = columns
    if len(values) == 1:
        return Observations(values, size, low, high, values[0], size)
    return Observations(values, size, low, high, np.where(is_seen, values[0], 0), size * is_seen)


def _unit(values: Floats) -> Floats:
    """Per series, a power of 2 that brings its values to a size whose powers cannot overflow.

    Dividing by it rounds nothing, and it is 1 for values of any ordinary size.
    """
    largest = np.abs(values).max(axis=-1, initial=0.0, where=np.isfinite(values))
    _, exponents = np.frexp(largest)
    return np.where(abs(exponents) > _ORDINARY_EXPONENT, np.ldexp(1.0, exponents - 1), 1.0)


@attrs.frozen(eq=False)
class ArraySample:
    """The observations of some series, from which the statistics at any place are worked out."""

    entries: Entries
    #: One for each step. With clusters there is one for each row, with its cluster's totals so far.
    observations: Observations
    overlaps: Overlaps | None
    #: With clusters: for each row, the totals of its cluster before it.
    replaced: Observations | None
    shift: Floats
    #: Per series, what the values have been divided by, so that their powers cannot overflow.
    units: Floats
    #: Whether the observations are declared independent, so that their order says nothing.
    is_independent: bool

    @classmethod
    def of(cls, rows: Sums, weights: Floats | None, schedule: Schedule) -> Self:
        """From rows in order of issue, of shape (series, row)."""
        entries, units = Entries.of(schedule), _unit(rows.value)
        if (units != 1).any():
            rows = rows.over(units[:, None])
        by_row = row_observations(rows, weights, schedule)
        shift = by_row.first_mean()
        if schedule.clusters is not None:
            before, after = _cluster_totals(by_row, schedule.clusters[schedule.issue_order])
            return cls(entries, after, None, before, shift, units, is_independent=True)
        steps, overlaps = by_row, None
        if len(entries.reach) < schedule.n:
            starts = entries.edges[:-1]
            steps = Observations(*(np.add.reduceat(column, starts, axis=-1) for column in by_row))
        if (entries.reach > np.arange(1, len(entries.reach) + 1)).any():
            overlaps = Overlaps.among(steps, entries.reach, shift)
        return cls(entries, steps, overlaps, None, shift, units, schedule.multiplies)

    def _n_observations(self, n_steps: Ints) -> Ints:
        return n_steps if self.replaced is None else self.entries.edges[n_steps]

    def _terms(self, start: int, stop: int) -> Iterator[tuple[slice, Moments]]:
        length = max(_CHUNK // len(self.shift), 16)
        for first in range(start, stop, length):
            span = slice(first, min(first + length, stop))
            overlaps = self.overlaps and self.overlaps.take(span)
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
            yield Sample(Moments(*sums), self.shift)

    def samples_along_path(self) -> Iterator[Sample]:
        """The samples at all the places of the path, a stretch of places at a time."""
        counts, sums = self._n_observations(self.entries.n_steps[1:]), self._no_moments()
        yield Sample(Moments(*sums.repeat(np.count_nonzero(counts == 0), axis=-1)), self.shift)
        for span, terms in self._terms(0, int(counts.max(initial=0))):
            running = terms.stacked()
            running[..., :1] += sums
            sums = np.cumsum(running, axis=-1, out=running)[..., -1:]
            first, stop = counts.searchsorted([span.start, span.stop], "right")
            read = running.take(counts[first:stop] - 1 - span.start, axis=-1)
            yield Sample(Moments(*read), self.shift)

    def sequence(self, alpha: float) -> Floats:
        """The estimate and the bounds at every place, of shape (3, series, place)."""
        each = [sample.in_sequence().at_all_times(alpha) for sample in self.samples_along_path()]
        return np.concatenate(each, axis=-1) * self.units[:, None]

    def look(self, sample: Sample, n_steps: int) -> Statistic:
        """The fixed-sample statistic, given the `sample` of so many first steps."""
        if self.is_independent:
            return sample.as_independent()
        entered = self.observations.take(slice(n_steps))
        return sample.statistic(sample.cosine_variance(*_block_totals(entered)))

    def look_after(self, n_steps: int) -> Statistic:
        """The fixed-sample statistic of so many first steps."""
        (sample,) = self.samples(np.array([n_steps]))
        return self.look(sample, n_steps)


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

    def totals(column: Floats, stops: Ints) -> Floats:
        def added(values: Floats) -> Floats:
            sums = sums_before(values[..., order])
            return np.asarray(sums[..., stops] - sums[..., starts])

        # An infinite entry must spoil its own cluster alone.
        finite = added(np.where(np.isinf(column), 0.0, column))
        infinite = added(np.sign(column) * np.isinf(column))
        return np.where(infinite == 0, finite, infinite * np.inf)

    before, after = ([totals(column, places + own) for column in rows] for own in (0, 1))
    return Observations(*before), Observations(*after)
