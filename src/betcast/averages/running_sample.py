"""The large-sample intervals, one step at a time."""

import base64
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from betcast.averages.asymptotic import Sample, Statistic
from betcast.averages.moments import (
    MOST_BLOCKS,
    Moments,
    Observations,
    Overlaps,
    block_length,
    moment_terms,
)
from betcast.core.saved import OPTIONAL, saved_as
from betcast.core.types import Floats

#: A closed step is a row of numbers: its own number, its reach, how many rows it was issued with,
#: its least and its greatest value, and the other fields of `Observations`.
_COLUMNS = ("number", "reach", "n_rows", "least", "greatest", *Observations._fields[1:])
_NUMBER, _REACH, _N_ROWS, _LEAST, _GREATEST = range(5)
#: Steps are entered this many together, which takes little longer than for one.
_AT_ONCE = 16


def _as_table(steps: Iterable[Sequence[float]] = ()) -> Floats:
    return np.array(list(steps), dtype=float).reshape(-1, len(_COLUMNS))


def _observations(steps: Floats) -> Observations:
    values, others = steps.T[_LEAST : _GREATEST + 1, None], steps.T[_GREATEST + 1 :, None]
    return Observations(values, *others)


def _as_text(blocks: Floats) -> str:
    """All the blocks as bytes, so that the size of a saved monitor does not follow its history."""
    return base64.b64encode(blocks.astype("<f8").tobytes()).decode()


def _from_text(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(MOST_BLOCKS, 3)


def _by_number(table: Floats) -> dict[int, list[float]]:
    return {int(step[_NUMBER]): step for step in table.tolist()}


@attrs.frozen(eq=False)
class SampleTotals:
    """All that the two intervals need of the steps that have entered."""

    #: The `Moments`, of shape (moment, side).
    moments: Floats = attrs.field(factory=lambda: np.zeros((len(Moments._fields), 2)))
    shift: float = 0.0
    #: For each block of the steps that have rows: its least and greatest value, and its size.
    blocks: Floats = attrs.field(
        factory=lambda: np.zeros((MOST_BLOCKS, 3)), metadata=saved_as(_as_text, _from_text)
    )

    @property
    def sample(self) -> Sample:
        return Sample(Moments(*self.moments[..., None, None]), np.array([self.shift]))

    @property
    def n_observations(self) -> int:
        return int(self.sample.moments.n_observations[0].item())

    def look(self, is_independent: bool) -> Statistic:
        """The fixed-sample statistic."""
        sample, totals = self.sample, self.blocks.T[:, None]
        if is_independent:
            return sample.as_independent()
        return sample.statistic(sample.cosine_variance(totals[:2], totals[2]))

    def with_steps(self, steps: Floats, earlier: Floats) -> "SampleTotals":
        """The totals once `steps` have entered. They may overlap with the `earlier` ones."""
        new, count = _observations(steps), self.n_observations
        shift = np.array([self.shift]) if count else new.first_mean()
        both = np.concatenate([earlier, steps])
        reach = both[:, _NUMBER].searchsorted(both[:, _REACH])
        overlaps = Overlaps.among(_observations(both), reach, shift)
        terms = moment_terms(new, overlaps.take(slice(len(earlier), None)), shift)
        filled = np.column_stack([*new.value[:, 0], new.size[0]])[new.size[0] > 0]
        # Blocks double in length as they fill up, so each old one lies within a new one.
        length = block_length(count + len(filled))
        firsts = [np.arange(len(self.blocks)) * block_length(count), count + np.arange(len(filled))]
        blocks = np.zeros((MOST_BLOCKS, 3))
        np.add.at(blocks, np.concatenate(firsts) // length, np.concatenate([self.blocks, filled]))
        return SampleTotals(
            self.moments + terms.summed().reshape(self.moments.shape), float(shift[0]), blocks
        )


@attrs.define(eq=False)
class RunningSample:
    """The state behind a monitor's large-sample intervals.

    A step enters once it and all earlier ones have closed, as it does for arrays.
    """

    #: The number of the next step to enter, and how many rows the earlier ones were issued with.
    next_step: int = 0
    n_rows: int = 0
    #: The totals of the steps that have entered, apart from the `latest` ones.
    totals: SampleTotals = attrs.field(factory=SampleTotals)
    latest: list[list[float]] = attrs.field(
        factory=list, metadata=saved_as(_as_table, np.ndarray.tolist)
    )
    #: The steps in `totals` that overlap with later ones.
    overlapping: Floats = attrs.field(factory=_as_table)
    #: The closed steps that wait for an earlier one, by their numbers.
    waiting: dict[int, list[float]] = attrs.field(
        factory=dict, metadata=saved_as(lambda steps: _as_table(steps.values()), _by_number)
    )
    #: How many rows had been issued when these sums began, if that was after the monitor did.
    since: int = attrs.field(default=0, metadata=OPTIONAL)
    #: A deadline that is a number of rows, and the totals at any deadline once it is reached.
    deadline_rows: int | None = attrs.field(default=None, metadata=OPTIONAL)
    at_deadline: SampleTotals | None = attrs.field(default=None, metadata=OPTIONAL)

    @property
    def n_held_back(self) -> int:
        """How many rows with an outcome are in steps that wait for an earlier one."""
        return int(_observations(_as_table(self.waiting.values())).seen_size.sum())

    def close(self, step: list[float]) -> None:
        """Take in a step whose last row has settled."""
        if step[_NUMBER] >= self.next_step:  # or else it was issued before these sums began
            self.waiting[int(step[_NUMBER])] = step
        while self.next_step in self.waiting:
            self.enter([self.waiting.pop(self.next_step)])

    def enter(self, steps: list[list[float]]) -> None:
        """Take in the next steps, which have all closed at one time."""
        self.latest += steps
        self.next_step += len(steps)
        self.n_rows += sum(int(step[_N_ROWS]) for step in steps)
        if self.deadline_rows is not None and self.n_rows >= self.deadline_rows:
            self.keep_totals_at_deadline()
        if len(self.latest) >= _AT_ONCE:
            self.totals = self.totals_now()
            steps_so_far = np.concatenate([self.overlapping, _as_table(self.latest)])
            self.overlapping = steps_so_far[steps_so_far[:, _REACH] > self.next_step]
            self.latest = []

    def keep_totals_at_deadline(self) -> None:
        """Keep the totals as they stand for the one fixed-sample look, unless that is done."""
        if self.at_deadline is None:
            self.at_deadline = self.totals_now()

    def totals_now(self) -> SampleTotals:
        """The totals of all the steps that have entered."""
        return self.totals.with_steps(_as_table(self.latest), self.overlapping)
