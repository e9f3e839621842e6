"""Gives a null that learns the sum of the lessons that were known at each row's issue."""

import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import where, within
from betcast.core.types import Floats
from betcast.hypotheses.base import NullHypothesis
from betcast.hypotheses.offers import lessons_of
from betcast.inputs.data import Chunk


class Memory:
    """The running sums in each series. Each new step multiplies them by `fading`."""

    def __init__(self, null: NullHypothesis, size: int, series: int, fading: float) -> None:
        self._null, self._fading = null, fading
        self._total: Floats = np.zeros((series, size))
        self._carried: Floats = np.zeros((series, 0, size))

    def rows(self, chunk: Chunk) -> Bets:
        """The stretch's rows, each with its `memory`."""
        block, (series, count), size = chunk.block, chunk.outcomes.shape, self._total.shape[1]
        outcomes = chunk.outcomes_at(chunk.chosen)
        known, lessons = where(outcomes == outcomes), np.zeros((series * count, size))
        if len(outcomes[known]):
            shown = chunk.data.kind.show_outcomes(outcomes[known])
            lessons[within(chunk.chosen, known)] = lessons_of(
                self._null, chunk.rows[known], shown, size
            )
        steps = chunk.data.schedule.batch_of(block.rows)[block.carried :]
        is_first = np.diff(steps, prepend=-1) > 0
        settled = block.issued.searchsorted(block.carried + np.flatnonzero(is_first), side="right")
        sums = np.zeros((series, len(block.order) + 1, size))
        np.cumsum(lessons.reshape(series, count, size)[:, block.order], axis=1, out=sums[:, 1:])
        sums = sums[:, np.append(settled, len(block.order))]
        if self._fading < 1:
            from scipy.signal import lfilter  # slow to import, and seldom needed

            news = np.diff(sums, axis=1, prepend=-self._total[:, None])
            sums = lfilter([1.0], [1.0, -self._fading], news, axis=1)
        else:
            sums += self._total[:, None]
        memory = np.concatenate([self._carried, sums[:, is_first.cumsum() - 1]], axis=1)
        self._total, self._carried = sums[:, -1], np.delete(memory, block.order, axis=1)
        return chunk.rows.adding(memory=memory.reshape(-1, size)[chunk.chosen])
