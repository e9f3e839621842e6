"""The large-sample intervals for a monitor, which keeps their sufficient statistics up to date.

As for arrays, a step enters the sample once it and all earlier steps have closed.
"""

import base64
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from betcast.confidence_sequences.asymptotic import Sample, Statistic
from betcast.confidence_sequences.base import first_mean
from betcast.confidence_sequences.moments import (
    MOST_BLOCKS,
    Moments,
    Observations,
    Overlaps,
    block_length,
    moment_terms,
)
from betcast.core.records import OPTIONAL, saved_as
from betcast.core.types import Floats

#: Steps are added to the totals this many together, which takes little longer than for one.
_AT_ONCE = 16


class ClosedStep(NamedTuple):
    """A step whose rows have all settled. The last seven fields make its `Observations`."""

    overlap_end: float  #: the number of the first step that was issued after it had closed
    n_rows: float  #: how many rows it was issued with
    least: float
    greatest: float
    size: float
    low: float
    high: float
    seen_value: float
    seen_size: float


#: An overlap is the least and greatest value, the size and the number of some steps.
_NO_OVERLAP = (0.0, 0.0, 0.0, 0.0)


def added(first: Iterable[float], second: Iterable[float]) -> tuple[float, ...]:
    """The sums of two short lists of floats, for which NumPy would be slower."""
    return tuple(map(operator.add, first, second))


def _with_keys(totals: dict[int, tuple[float, ...]]) -> Floats:
    return np.array([(number, *sums) for number, sums in totals.items()], dtype=float)


def _by_keys(table: Floats) -> dict[int, tuple[float, ...]]:
    return {int(number): tuple(sums) for number, *sums in table.tolist()}


_BY_NUMBER = saved_as(_with_keys, _by_keys)


def _as_text(blocks: Floats) -> str:
    """All the blocks as bytes, so that the size of a saved monitor does not follow its history."""
    return base64.b64encode(blocks.astype("<f8").tobytes()).decode()


def _from_text(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(MOST_BLOCKS, 3)


@attrs.frozen(eq=False)
class SampleTotals:
    """The sufficient statistics of the steps that have entered.

    Attributes:
        moments: The `Moments`, of shape (moment, side).
        shift: The mean that their values are centred on.
        blocks: For each block of successive steps, its least and greatest value and its size.
    """

    moments: Floats = attrs.field(factory=lambda: np.zeros((len(Moments._fields), 2)))
    shift: float = 0.0
    blocks: Floats = attrs.field(
        factory=lambda: np.zeros((MOST_BLOCKS, 3)), metadata=saved_as(_as_text, _from_text)
    )

    @property
    def sample(self) -> Sample:
        return Sample(Moments(*self.moments[..., None, None]), np.array([self.shift]))

    def look(self, is_independent: bool) -> Statistic:
        """The fixed-sample statistic."""
        totals = self.blocks.T[:, None]
        return self.sample.fixed_sample(None if is_independent else (totals[:2], totals[2]))

    def with_steps(self, steps: Sequence[Sequence[float]]) -> "SampleTotals":
        """The totals with more steps. Each is its observation, followed by its overlap."""
        if not steps:
            return self
        columns = np.array(steps).T[:, None]
        least, greatest, *others, open_least, open_greatest, open_size, n_open = columns
        new = Observations(np.array([least, greatest]), *others)
        count = int(self.sample.moments.n_observations.item(0))
        shift = np.array([self.shift]) if count else first_mean(least, new.size, default=0.0)
        centred = np.array([open_least, open_greatest]) - shift * open_size
        terms = moment_terms(new, Overlaps(centred, open_size, n_open), shift)
        filled = np.concatenate([least, greatest, new.size]).T[new.size[0] > 0]
        # Blocks double in length as they fill up, so each old one lies within a new one.
        firsts = [np.arange(MOST_BLOCKS) * block_length(count), count + np.arange(len(filled))]
        places = np.concatenate(firsts) // block_length(count + len(filled))
        blocks = np.zeros((MOST_BLOCKS, 3))
        np.add.at(blocks, places, np.concatenate([self.blocks, filled]))
        moments = self.moments + terms.summed().reshape(self.moments.shape)
        return SampleTotals(moments, float(shift[0]), blocks)


@attrs.define(eq=False)
class RunningSample:
    """The state behind a monitor's large-sample intervals.

    Attributes:
        next_step: The number of the next step to enter.
        n_rows: How many rows the steps before it were issued with.
        totals: The statistics of the steps that have entered, apart from the `pending` ones.
        pending: The observation and the overlap of each step that is not in `totals` yet.
        overlap: The totals of the steps that have entered and overlap the next one.
        expiring: For each later step, the part of `overlap` that it is the first not to overlap.
        held_back: The closed steps that wait for an earlier one, by their numbers.
        since: How many rows had been issued when these sums began, if the monitor is older.
        deadline_rows: The deadline, if it is a number of rows.
        at_deadline: The statistics at the deadline, once it has been reached.
    """

    next_step: int = 0
    n_rows: int = 0
    totals: SampleTotals = attrs.field(factory=SampleTotals)
    pending: list[Sequence[float]] = attrs.field(
        factory=list, metadata=saved_as(np.array, np.ndarray.tolist)
    )
    overlap: tuple[float, ...] = _NO_OVERLAP
    expiring: dict[int, tuple[float, ...]] = attrs.field(factory=dict, metadata=_BY_NUMBER)
    held_back: dict[int, tuple[float, ...]] = attrs.field(factory=dict, metadata=_BY_NUMBER)
    since: int = attrs.field(default=0, metadata=OPTIONAL)
    deadline_rows: int | None = attrs.field(default=None, metadata=OPTIONAL)
    at_deadline: SampleTotals | None = attrs.field(default=None, metadata=OPTIONAL)

    @property
    def n_held_back(self) -> int:
        """How many rows with an outcome are in steps that wait for an earlier one."""
        return int(sum(ClosedStep(*step).seen_size for step in self.held_back.values()))

    def close(self, number: int, step: ClosedStep) -> None:
        """Take in a step whose last row has settled."""
        if number >= self.next_step:  # or else it was issued before these sums began
            self.held_back[number] = step
        while self.next_step in self.held_back:
            self.enter([ClosedStep(*self.held_back.pop(self.next_step))])

    def enter(self, steps: Iterable[ClosedStep]) -> None:
        """Take in the next steps, which have all closed at one time."""
        for step in steps:
            self.pending.append((*step[2:], *self.overlap))
            self.next_step += 1
            self.n_rows += int(step.n_rows)
            self._move_overlap_past(step)
        if self.deadline_rows is not None and self.n_rows >= self.deadline_rows:
            self.keep_totals_at_deadline()
        if len(self.pending) >= _AT_ONCE:
            self.totals, self.pending = self.totals_now(), []

    def _move_overlap_past(self, step: ClosedStep) -> None:
        if (end := int(step.overlap_end)) > self.next_step:
            totals = step.least, step.greatest, step.size, step.size > 0
            self.overlap = added(self.overlap, totals)
            self.expiring[end] = added(self.expiring.get(end, _NO_OVERLAP), totals)
        if expired := self.expiring.pop(self.next_step, None):
            rest = tuple(map(operator.sub, self.overlap, expired))
            self.overlap = rest if self.expiring else _NO_OVERLAP  # a reset sheds rounding errors

    def keep_totals_at_deadline(self) -> None:
        """Keep the totals as they stand for the one fixed-sample look, unless that is done."""
        if self.at_deadline is None:
            self.at_deadline = self.totals_now()

    def totals_now(self) -> SampleTotals:
        """The totals of all the steps that have entered."""
        return self.totals.with_steps(self.pending)
