"""Events that the average and the scoreboard have yet to hear of.

No bet depends on those two. Working out many calls together takes little longer than one.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from betcast.confidence_sequences.factors import Sums
from betcast.confidence_sequences.moments import with_infinite_losses
from betcast.confidence_sequences.running import RunningAverage, Totals
from betcast.core.columns import spread, where, within
from betcast.core.estimand import Estimand
from betcast.core.types import Floats, Mask
from betcast.forecasts.base import Kind
from betcast.monitor.arrivals import Arrival
from betcast.monitor.ledger import joined
from betcast.monitor.record import LossTotals
from betcast.scores.difference import ScoreDifference
from betcast.scores.difference_bounds import YesNoBounds

_AT_ONCE = 256


class Issued(NamedTuple):
    arrival: Arrival
    joins: bool  #: the latest step


class Settled(NamedTuple):
    arrival: Arrival
    outcomes: Floats
    steps: list[int] | None  #: None if the rows are independent, and each a step of its own
    lost: Mask | None
    #: For rows from format version 1 that have no forecasts: those of a `YesNoBounds`, else NaN.
    terms: Floats | None


class PendingUpdates:
    """Those events, in their order."""

    def __init__(self, average: RunningAverage, board: LossTotals, lag: int) -> None:
        self._average, self._board, self._lag = average, board, lag
        self._events: list[Issued | Settled] = []
        self._rows = 0
        self.n_steps = average.issued

    def add(self, event: Issued | Settled) -> None:
        self._events.append(event)
        self._rows += len(event.arrival.counts)
        self.n_steps += isinstance(event, Issued) and not event.joins

    @property
    def is_long(self) -> bool:
        return self._rows >= _AT_ONCE

    def clear(self, kind: Kind | None, estimand: Estimand | None) -> None:
        """Tell them of all the events so far."""
        if not (events := self._events):
            return
        self._events, self._rows = [], 0
        sizes = [len(event.arrival.counts) for event in events]
        starts = list(itertools.accumulate(sizes[:-1], initial=0))
        with np.errstate(all="ignore"):
            table, is_lost = self._figures(events, kind, estimand), np.zeros(sum(sizes), bool)
            for event, start, size in zip(events, starts, sizes, strict=True):
                if isinstance(event, Settled) and event.lost is not None:
                    is_lost[start : start + size] = event.lost
                if isinstance(event, Settled) and event.terms is not None:
                    _fill_in(table[start : start + size], event.terms, event.outcomes)
            is_open = np.repeat([isinstance(event, Issued) for event in events], sizes)
            unit = None if estimand is None else estimand.unit
            table[:, 0] = with_infinite_losses(Sums(*table.T), unit)
            rows = np.array(Totals.of(Sums(*table.T), is_open, is_lost))
            self._tell(events, starts, rows, Sums(*table.T).half_range, unit)

    def _tell(
        self,
        events: Sequence[Issued | Settled],
        starts: list[int],
        rows: Floats,
        halves: Floats,
        unit: float | None,
    ) -> None:
        """`rows` are the columns of `Totals`. The rows of one event and step go in as one."""
        pieces = [
            (event, step, start + span.start, span.stop - span.start)
            for event, start in zip(events, starts, strict=True)
            for step, span in runs(getattr(event, "steps", None) or [0] * len(event.arrival.counts))
        ]
        totals = np.add.reduceat(rows, [start for _, _, start, _ in pieces], axis=1).tolist()
        for (event, step, start, count), own in zip(pieces, map(Totals, *totals), strict=True):
            if isinstance(event, Issued):
                self._average.open(count, own, event.joins)
            elif event.steps is not None:
                self._average.settle(step, count, own, unit, self._lag)
            else:
                span = slice(start, start + count)
                self._average.count_each(Totals(*rows[:, span]), halves[span])

    def _figures(
        self, events: Sequence[Issued | Settled], kind: Kind | None, estimand: Estimand | None
    ) -> Floats:
        """Each row's value, low, high and centre, or NaN. The board is given those that settle."""
        arrival = _together(kind, [event.arrival for event in events])
        (rows, counted), count = arrival.rows(), len(arrival.counts)
        table = np.full((count, 4), np.nan)
        if kind is None or estimand is None or not len(rows):
            return table
        outlook = estimand.bounds(rows)
        table[counted, 1:] = np.column_stack([outlook.low, outlook.high, outlook.centre])
        none = np.full(count, np.nan)
        outcomes = np.concatenate(
            [
                x.outcomes if isinstance(x, Settled) else none[: len(x.arrival.counts)]
                for x in events
            ]
        )[counted]
        if len(outcomes := outcomes[known := where(outcomes == outcomes)]):
            values = outlook[known].value(kind.show_outcomes(outcomes))
            table[:, 0] = spread(values, within(counted, known), count, np.nan)
            if isinstance(estimand, ScoreDifference):
                self._board.add(estimand, rows[known], outcomes, values)
        return table


def _fill_in(table: Floats, terms: Floats, outcomes: Floats) -> None:
    own = YesNoBounds(*terms.T)
    values = np.where(np.isnan(outcomes), np.nan, own.value(outcomes))
    found = np.column_stack([values, own.low, own.high, own.centre])
    np.copyto(table, found, where=~np.isnan(terms[:, :1]))


def _together(kind: Kind | None, arrivals: list[Arrival]) -> Arrival:
    counts, first = [one.counts for one in arrivals], arrivals[0].forecasts
    try:
        forecasts = {role: np.concatenate([x.forecasts[role] for x in arrivals]) for role in first}
    except (KeyError, ValueError):  # some have no forecasts, or ensembles of another size
        forecasts = {}
    if not forecasts:
        forecasts = joined([x.forecasts for x in arrivals], list(map(len, counts)))
    return Arrival(kind, forecasts, {}, np.concatenate(counts))


def runs(numbers: Sequence[int]) -> Iterator[tuple[int, slice]]:
    """Each stretch of equal numbers."""
    stop = 0
    for number, alike in itertools.groupby(numbers):
        start, stop = stop, stop + len(list(alike))
        yield number, slice(start, stop)
