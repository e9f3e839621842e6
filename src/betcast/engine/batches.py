"""Runs a `BatchStrategy`, which stakes on all the rows that are issued at one time as one bet."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import where
from betcast.core.loops import Kernel, Loop
from betcast.core.messages import InputError
from betcast.core.records import Record, clone, layout
from betcast.core.types import Array, Floats, Indexable, Ints, Matrix
from betcast.engine.kernel_arguments import Events, block_events, call_events, compiled_self
from betcast.engine.runner import BlockBets
from betcast.strategies.batch import (
    Batches,
    BatchStrategy,
    OpenBets,
    as_stakes,
    field_values,
    known_at_issue,
)
from betcast.strategies.deadline import When, rows_by_date, rows_to_come
from betcast.timing.schedule import Schedule
from betcast.timing.times import days_until, is_date

_OPEN_BETS, _NO_ROWS = layout(OpenBets()), np.empty((1, 0))
#: The `OpenBets` per series and batch: an array for a compiled kernel, and else lists of records.
_Tables = Array | list[list[OpenBets]]


def _batch_kernel(open_batch: Kernel, settle_row: Kernel, close_batch: Kernel) -> Kernel:
    def loop(
        strategies: Indexable[object],
        states: Indexable[object],
        tables: Indexable[Indexable[OpenBets]],
        batch_of_row: Indexable[int],
        weights: Matrix,
        payouts: Matrix,
        events: Events,
    ) -> None:
        strategy, (carried, order, issued, _) = strategies[0], events
        for series in range(len(states)):
            state, table, row = states[series], tables[series], carried
            for j in range(len(issued)):
                while row < issued[j]:
                    bets = table[batch_of_row[row]]
                    bets.multiple = open_batch(strategy, state, bets)
                    row += int(bets.rows)
                if j < len(order):
                    due = order[j]
                    bets = table[batch_of_row[due]]
                    settle_row(strategy, state, bets, weights[series][due], payouts[series][due])
                    bets.waiting -= 1
                    if bets.waiting == 0:
                        close_batch(strategy, state, bets)

    return loop


class NewBatch(NamedTuple):
    """What a monitor knows of a batch as it issues it. `BatchPlan` has the same for arrays."""

    n_rows: int
    n_issued: int
    n_open: float
    multiply: bool  #: whether its rows are independent
    rows_until: Callable[[When], Floats]
    shares_time: bool = False  #: whether the last call had the same time


@attrs.frozen(eq=False, slots=False)
class BatchPlan:
    """What is known of each batch of a schedule when it is issued."""

    schedule: Schedule

    @cached_property
    def n_rows(self) -> Floats:
        return np.diff(self.schedule.first_rows(), append=self.schedule.n).astype(float)

    @cached_property
    def n_issued(self) -> Floats:
        """The rows that have been issued, with its own."""
        return self.n_rows.cumsum()

    @cached_property
    def n_open(self) -> Floats:
        """How many batches of the mean size so far the open rows amount to, with its own."""
        issued, firsts = self.n_issued, self.schedule.first_rows()
        waiting = issued - self.schedule.issued().searchsorted(firsts, side="right")
        return np.maximum(waiting * np.arange(1, len(issued) + 1) / issued, 1.0)

    def rows_until(self, deadline: When) -> Floats:
        """How many rows are expected after it and before the deadline; −1 if that has passed."""
        if not is_date(deadline):
            return rows_to_come(deadline, self.n_issued, self.n_rows, self.schedule.n)
        if (dates := self.schedule.step_dates()) is None:
            raise InputError(
                "a deadline that is a date needs rows with dates, and one {argument.lag} or "
                "{argument.issued} and {argument.resolved}; pass those, or give a number of "
                "rows"
            )
        began, due = dates
        days_gone = (began - began[:1]) / np.timedelta64(1, "D")
        n_batches = np.arange(1.0, len(due) + 1)
        days_left = days_until(deadline, began) - (due - began) / np.timedelta64(1, "D")
        return rows_by_date(days_left, days_gone, self.n_issued, n_batches)


@attrs.define
class _Running:
    """A batch strategy's state in each series of the arrays, and what the last block left open."""

    plan: BatchPlan
    to_come: Floats  #: per batch
    loop: Loop | None  #: None if the strategy has no state
    states: object
    numbers: Ints  #: of the batches of the last block
    table: Array  #: their `OpenBets`, per series and batch
    weights: Floats  #: per series and open row


class BatchRunner:
    """Runs a `BatchStrategy`.

    Its interface differs from that of a `Runner`, since the driver has to keep a weight for each
    open row and an `OpenBets` for each open batch.

    Args:
        strategy: The batch strategy.
        fewest_rows: It stakes on batches of at least so many rows, and a `Runner` on the others.
        deadline: The deadline that the strategy aims at, if any.
    """

    def __init__(
        self, strategy: BatchStrategy, fewest_rows: int, deadline: When | None = None
    ) -> None:
        self.strategy, self.fewest_rows, self._deadline = strategy, fewest_rows, deadline
        methods = type(strategy)
        self._kernels = methods.open_step, methods.settle_step, methods.close_step

    def issue(
        self, state: Record | None, bets: Bets, batch: NewBatch
    ) -> tuple[Record | None, OpenBets | None, Floats, Floats]:
        """Stake on the bets of one batch. `state`, which is None at first, is left as it was.

        Returns:
            The next state and the batch's record, which are None if the strategy has no state;
            then the weight and the stake of each bet.
        """
        n_rows, n_issued, n_open = np.array([[batch.n_rows], [batch.n_issued], [batch.n_open]])
        batches = Batches(np.zeros(len(bets), np.int64), n_rows, n_open, batch.multiply)
        portfolio = self.strategy.portfolio(bets, batches)
        weights = portfolio.weights
        if (state := self.strategy.start_steps() if state is None else state) is None:
            return None, None, weights, as_stakes(weights, batches)
        to_come = n_issued if self._deadline is None else batch.rows_until(self._deadline)
        fields = known_at_issue(portfolio, batches, n_issued, to_come)
        record = OpenBets(**{name: values.item() for name, values in fields.items()})
        state, (record,) = self._run_call(state, [record], batches.ids[:1], _NO_ROWS, _NO_ROWS)
        return state, record, weights, as_stakes(weights * record.multiple, batches)

    def settle(
        self,
        state: Record | None,
        open_batches: Mapping[int, OpenBets],
        number_of_row: Ints,
        weights: Floats,
        payouts: Floats,
    ) -> tuple[Record | None, dict[int, OpenBets]]:
        """Settle those rows that are in one of the `open_batches`. No argument is changed.

        The rows must be in order of issue. `number_of_row` has the number of each one's batch.

        Returns:
            The next state, and the new record of each batch that had such a row.
        """
        numbers = [x for x in dict.fromkeys(number_of_row.tolist()) if x in open_batches]
        if state is None or not numbers:
            return state, {}
        known = np.array(numbers)
        places = known.searchsorted(number_of_row)
        rows = where(known.take(places, mode="clip") == number_of_row)
        records = [OpenBets(*field_values(open_batches[number])) for number in numbers]
        weights, payouts = weights[None, rows], payouts[None, rows]
        state, records = self._run_call(state, records, places[rows], weights, payouts)
        return state, dict(zip(numbers, records, strict=True))

    def _run_call(
        self, state: Record, records: list[OpenBets], places: Ints, weights: Floats, payouts: Floats
    ) -> tuple[Record, list[OpenBets]]:
        """Issue a batch, or settle rows if there are payouts, on a copy of the state.

        `places` says which of the `records` each row belongs to. Those may be changed.
        """
        states, settles = [clone(state)], payouts.size > 0
        loop = Loop.for_call(len(places), states, _batch_kernel, *self._kernels)
        events = call_events(len(places), not settles, settles, loop.compiled)
        lent = loop.lend(states)
        tables = self._run(loop, lent, [records], events, places, weights, payouts)
        return loop.back(lent, states)[0], _as_records(tables)[0]

    def start_arrays(self, plan: BatchPlan, n_series: int) -> _Running:
        """Return the fresh states of so many series."""
        to_come = plan.n_issued if self._deadline is None else plan.rows_until(self._deadline)
        loop = states = None
        if (start := self.strategy.start_steps()) is not None:
            loop = Loop.for_job(_batch_kernel, *self._kernels, per_row=4, variant=layout(start))
            states = loop.states(start, n_series)
        table, weights = np.zeros((n_series, 0), _OPEN_BETS), np.zeros((n_series, 0))
        return _Running(plan, to_come, loop, states, np.empty(0, np.int64), table, weights)

    def advance(self, running: _Running, offered: BlockBets) -> Floats:
        """Take the states through a block, and return the stakes per series and row.

        The stake is 0 on rows of earlier blocks, and on batches that are too small.
        """
        plan, block, payouts = running.plan, offered.chunk.block, offered.payouts
        number_of_row, n_series = plan.schedule.step_numbers(block.rows), len(payouts)
        is_first = np.diff(number_of_row, prepend=-1) > 0
        numbers, batch_of_row = number_of_row[is_first], is_first.cumsum() - 1
        has_bet = offered.bet_of_row >= 0
        is_staked = has_bet & (plan.n_rows[number_of_row] >= self.fewest_rows)
        is_staked[:, : block.carried] = False
        ids = (np.arange(n_series)[:, None] * len(numbers) + batch_of_row)[is_staked]
        n_rows, n_open, n_issued, to_come = (
            np.tile(values[numbers], n_series)
            for values in (plan.n_rows, plan.n_open, plan.n_issued, running.to_come)
        )
        batches = Batches(ids, n_rows, n_open, plan.schedule.multiplies)
        weights, table = np.zeros(payouts.shape), np.zeros((n_series, len(numbers)), _OPEN_BETS)
        table["rows"] = table["waiting"] = plan.n_rows[numbers]
        if len(ids):
            portfolio = self.strategy.portfolio(offered.bets[where(is_staked[has_bet])], batches)
            weights[is_staked] = portfolio.weights
            for name, values in known_at_issue(portfolio, batches, n_issued, to_come).items():
                table[name] = values.reshape(table.shape)
        shares = weights[is_staked]
        if (loop := running.loop) is not None:
            is_carried = np.isin(running.numbers, numbers)
            table[:, : is_carried.sum()] = running.table[:, is_carried]
            weights[:, : block.carried] = running.weights
            events = block_events(block, loop)
            tables = self._run(loop, running.states, table, events, batch_of_row, weights, payouts)
            running.numbers, running.table = numbers, _as_array(tables)
            running.weights = np.delete(weights, block.order, axis=1)
            shares = shares * running.table["multiple"].ravel()[ids]
        stakes = np.zeros(payouts.shape)
        stakes[is_staked] = as_stakes(shares, batches)
        return stakes

    def _run(
        self, loop: Loop, states: object, tables: _Tables, events: Events, *by_row: Array
    ) -> _Tables:
        """Run the kernel on its `batch_of_row`, `weights` and `payouts`. Return the new tables."""
        strategies = (
            compiled_self(self.strategy, self._kernels) if loop.compiled else [self.strategy]
        )
        tables = _as_array(tables) if loop.compiled else _as_records(tables)
        loop.run(strategies, states, tables, *map(loop.take, by_row), events)
        return tables


def _as_records(tables: _Tables) -> list[list[OpenBets]]:
    if isinstance(tables, list):
        return tables
    return [[OpenBets(*values) for values in series] for series in tables.tolist()]


def _as_array(tables: _Tables) -> Array:
    if isinstance(tables, list):
        return np.array([list(map(field_values, series)) for series in tables], _OPEN_BETS)
    return tables
