"""Figures for every row, gathered from the stretches of the data as they go by."""

import numpy as np

from betcast.confidence_sequences.factors import Sums
from betcast.core.columns import where, within
from betcast.core.estimand import Estimand
from betcast.core.types import Array, Floats, Index
from betcast.hypotheses.offers import refuse_impossible
from betcast.inputs.data import Chunk, Data
from betcast.scores.difference import ScoreDifference


def _settled(chunk: Chunk) -> tuple[Index, Index, Floats]:
    """The rows that have an outcome too: among `chunk.rows`, among all, and their outcomes."""
    outcomes = chunk.outcomes_at(chunk.chosen)
    known = where(outcomes == outcomes)
    return known, within(chunk.chosen, known), outcomes[known]


class Tally:
    """An estimand's value and limits, of shape (series, row), with NaN where there are none."""

    def __init__(self, estimand: Estimand, data: Data) -> None:
        self._estimand = estimand
        self.sums = Sums(*np.empty((4, *data.outcomes.T.shape)))

    @classmethod
    def of(cls, estimand: Estimand, data: Data) -> "Tally":
        """For all of `data`."""
        tally, ends = cls(estimand, data), getattr(estimand, "outcome_range", None)
        for chunk in data.chunks():
            with chunk.locating(chunk.chosen):
                refuse_impossible(chunk.outcomes_at(chunk.chosen), ends)
            tally.add(chunk)
        return tally

    def add(self, chunk: Chunk) -> None:
        for column in self.sums:  # only now, so that memory is taken as it is needed
            column[:, chunk.block.rows] = np.nan
        if not len(chunk.rows):
            return
        rows, (known, settled, outcomes) = chunk.block.rows, _settled(chunk)
        with chunk.locating(chunk.chosen):
            outlook = self._estimand.bounds(chunk.rows)
        for name in ("low", "high", "centre"):
            found = chunk.spread(getattr(outlook, name), chunk.chosen, np.nan)
            getattr(self.sums, name)[:, rows] = found
        if len(outcomes):
            with chunk.locating(settled):
                some = outlook if isinstance(known, slice) else outlook[known]
                values = some.value(chunk.data.kind.show_outcomes(outcomes))
            self.sums.value[:, rows] = chunk.spread(values, settled, np.nan)


class MeanLosses:
    """Both forecasters' summed losses in each series, and the weight and number of their rows."""

    def __init__(self, difference: ScoreDifference, data: Data) -> None:
        self._difference = difference
        self._sums, self.n = (
            np.zeros((3, data.outcomes.shape[1])),
            np.zeros(data.outcomes.shape[1], int),
        )

    def add(self, chunk: Chunk) -> None:
        (first, second, used), block = _losses(self._difference, chunk), chunk.block
        weights = used if (given := chunk.data.weights) is None else given.T[:, block.rows]
        terms = np.where(used, [first * weights, second * weights, weights], 0.0)
        self._sums += terms[..., block.carried :].sum(axis=-1)
        self.n += used[:, block.carried :].sum(axis=-1)

    @property
    def means(self) -> Floats:
        """The benchmark's and the challenger's; 0 without any rows."""
        return np.asarray(self._sums[:2] / np.where(self.n > 0, self._sums[2], 1))


def _losses(difference: ScoreDifference, chunk: Chunk) -> tuple[Array, Array, Array]:
    """The benchmark's, the challenger's, and the rows that have any."""
    known, settled, outcomes = _settled(chunk)
    first = second = outcomes
    if len(outcomes):
        with chunk.locating(settled):
            shown = chunk.data.kind.show_outcomes(outcomes)
            first, second = difference.losses(chunk.rows[known], shown)
    used = chunk.spread(np.ones(len(outcomes), dtype=bool), settled, False)
    return chunk.spread(first, settled, 0.0), chunk.spread(second, settled, 0.0), used


class Losses:
    """Both forecasters' losses, of shape (series, row), with 0 on rows that are not `used`."""

    def __init__(self, difference: ScoreDifference, data: Data) -> None:
        self._difference = difference
        self.benchmark, self.challenger = np.zeros((2, *data.outcomes.T.shape))
        self.used = np.zeros(self.benchmark.shape, dtype=bool)

    @classmethod
    def of(cls, difference: ScoreDifference, data: Data) -> "Losses":
        """For all of `data`."""
        losses = cls(difference, data)
        for chunk in data.chunks():
            losses.add(chunk)
        return losses

    def add(self, chunk: Chunk) -> None:
        rows = np.s_[:, chunk.block.rows]
        found = _losses(self._difference, chunk)
        self.benchmark[rows], self.challenger[rows], self.used[rows] = found
