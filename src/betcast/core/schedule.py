"""When forecasts are issued and when their outcomes settle."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from betcast.core.types import Array, Column, Index, Ints

#: Rows handled at a time: few enough for the intermediate arrays to stay in the cache.
BLOCK = 1 << 15


@attrs.frozen(eq=False)
class Block:
    """A stretch of settlements, and the rows that are open at some point of it.

    `order`, `issued` and `carried` count within `rows`.
    """

    span: slice  #: the settlements, as places in the path
    rows: Index
    carried: int  #: how many of the rows were issued before the block
    order: Ints  #: per settlement, the row that settles
    issued: Ints  #: per settlement, how many rows have been issued
    slots: Ints  #: per row, a number that no other open row has
    turns: Ints  #: per row, its place in the cycle of `lag` steps


@attrs.frozen(eq=False, slots=False)
class Schedule:
    """`n` rows, each issued `lag` rows before it settles. Rows count in order of issue."""

    n: int
    lag: int
    #: Per row of the user's, what to show for its time, if there is anything.
    labels: Column = attrs.field(default=None, kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    @property
    def n_settled(self) -> int:
        """The length of a path. Any other rows never settle, and come last."""
        return self.n

    @property
    def width(self) -> int:
        """The most rows that are open at once."""
        return max(1, min(self.lag, self.n))

    @property
    def issue_order(self) -> Index:
        """What to index the user's rows with, to have them in order of issue."""
        return slice(None)

    def order(self) -> Ints:
        """Per settlement, the row that settles."""
        return np.arange(self.n)

    def issued(self) -> Ints:
        """Per settlement, how many rows have been issued."""
        return np.minimum(np.arange(self.lag, self.n + self.lag), self.n)

    @property
    def n_lasting(self) -> int:
        """How many places of a path would stay as they are if later rows were added."""
        return max(self.n - self.lag + 1, 0)

    def batch_of(self, rows: Index) -> Ints:
        """Per row of a block, a number that it shares with the rows issued at the same time."""
        assert isinstance(rows, slice)
        return np.arange(rows.start, rows.stop)

    def user_rows(self) -> Ints:
        """Per place in a path, the user's row."""
        return np.arange(self.n)[self.issue_order][self.order()[: self.n_settled]]

    @property
    def keeps_order(self) -> bool:
        """Whether a path is sure to follow the user's rows."""
        return True

    def path_labels(self) -> Column:
        """The times to show along a path."""
        is_as_given = self.labels is None or self.keeps_order
        return self.labels if is_as_given else self.labels[self.user_rows()]

    def blocks(self, length: int) -> Iterator[Block]:
        """The whole schedule, about `length` settlements at a time."""
        width = self.width
        length = min(max(length, width), max(self.n, 1))
        counter = np.arange(length + 2 * width)
        cycle = counter % width
        for start in range(0, self.n, length):
            size = min(length, self.n - start)
            count = min(size + width - 1, self.n - start)
            issued = counter[width : width + size]
            slots = cycle[start % width :][:count]
            yield Block(
                span=slice(start, start + size),
                rows=slice(start, start + count),
                carried=min(width - 1, count) if start else 0,
                order=counter[:size],
                issued=issued if issued[-1] <= count else np.minimum(issued, count),
                slots=slots,
                turns=slots,
            )


@attrs.frozen(eq=False, slots=False)
class Sorted(Schedule):
    """Rows that come one after another, in another order than the user's."""

    _issue_order: Ints

    @property
    def issue_order(self) -> Index:
        return self._issue_order

    @property
    def keeps_order(self) -> bool:
        return False


@attrs.frozen(eq=False, slots=False)
class Timetable(Schedule):
    """Rows with their own times. At one time, outcomes settle before forecasts are issued."""

    _issue_order: Index
    _order: Ints
    _issued: Ints
    _turns: Ints
    batches: Ints  #: the first row of each group that is issued at one time
    times: Array  #: per place in a path, the time of settlement

    @classmethod
    def of(cls, issued: Array, resolved: Array, lag: int = 1) -> "Timetable":
        """From comparable times, where a missing `resolved` means never."""
        issue_order = np.argsort(issued, kind="stable")
        issued, resolved = issued[issue_order], resolved[issue_order]
        order = np.argsort(resolved, kind="stable")
        times = resolved[order]
        turns = np.zeros(len(issued), dtype=np.int64)
        if lag > 1:
            turns = np.unique(issued % lag, return_inverse=True)[1]
        return cls(
            n=len(issued),
            lag=lag,
            issue_order=issue_order if (np.diff(issue_order) < 0).any() else slice(None),
            order=order,
            issued=np.searchsorted(issued, times),
            turns=turns,
            batches=np.flatnonzero(np.append(len(issued) > 0, issued[1:] != issued[:-1])),
            times=times[times == times],
        )

    @property
    def n_settled(self) -> int:
        return len(self.times)

    @property
    def n_lasting(self) -> int:
        if self.lag == 1 or not self.n:
            return self.n_settled
        return int(self.times.searchsorted(self.times[-1] - self.lag + 1, side="right"))

    @cached_property
    def width(self) -> int:
        return int((self._issued - np.arange(self.n)).max(initial=1))

    @property
    def issue_order(self) -> Index:
        return self._issue_order

    @property
    def keeps_order(self) -> bool:
        return False

    def path_labels(self) -> Column:
        return self.times if self.labels is None else super().path_labels()

    def order(self) -> Ints:
        return self._order

    def issued(self) -> Ints:
        return self._issued

    def batch_of(self, rows: Index) -> Ints:
        assert not isinstance(rows, slice)
        return self.batches.searchsorted(rows, side="right")

    @cached_property
    def _slots(self) -> Ints:
        # Row i takes the slot of the (i − width)th row to settle, which is free by then.
        # Pointer doubling follows these chains back to the first `width` rows.
        source = np.concatenate([np.arange(self.width), self._order])[: self.n]
        while source.max(initial=0) >= self.width:
            source = source[source]
        return source

    def blocks(self, length: int) -> Iterator[Block]:
        length = max(length, self.width)
        carried, first = np.empty(0, dtype=np.int64), 0
        for start in range(0, self.n, length):
            span = slice(start, min(start + length, self.n))
            issued = self._issued[span]
            rows = np.concatenate([carried, np.arange(first, issued[-1])])
            order = np.searchsorted(rows, self._order[span])
            yield Block(
                span=span,
                rows=rows,
                carried=len(carried),
                order=order,
                issued=issued - first + len(carried),
                slots=self._slots[rows],
                turns=self._turns[rows],
            )
            carried, first = np.delete(rows, order), int(issued[-1])
