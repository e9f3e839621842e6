"""Runs a `BatchStrategy` rule through a schedule."""

from functools import cached_property

import attrs
import numpy as np

from betcast.core import records
from betcast.core.bets import Bets
from betcast.core.columns import where
from betcast.core.loops import Loop, Step
from betcast.core.types import Array, Floats, Ints, Operand
from betcast.strategies.batch import Batches, BatchStrategy, OpenBets, as_stakes, step_fields
from betcast.strategies.compiled import settings_of
from betcast.strategies.deadline import Deadline, rows_by_date, rows_to_come
from betcast.timing.schedule import Block, Schedule
from betcast.timing.times import days_until, is_date

_OPEN_BETS = records.layout(OpenBets())


def _stepping(open_step: Step, settle_step: Step, close_step: Step) -> Step:
    def loop(
        rules: Operand,
        states: Operand,
        tables: Operand,
        step_of: Operand,
        weights: Operand,
        payouts: Operand,
        carried: int,
        order: Operand,
        issued: Operand,
    ) -> None:
        rule = rules[0]
        for series in range(len(states)):
            state, table, row = states[series], tables[series], carried
            for j in range(len(order)):
                while row < issued[j]:
                    bets = table[step_of[row]]
                    bets.multiple = open_step(rule, state, bets)
                    row += int(bets.rows)
                due = order[j]
                bets = table[step_of[due]]
                settle_step(rule, state, bets, weights[series][due], payouts[series][due])
                bets.waiting -= 1
                if bets.waiting == 0:
                    close_step(rule, state, bets)

    return loop


@attrs.frozen(eq=False, slots=False)
class StepPlan:
    """What is known of each step of a schedule when it is issued."""

    schedule: Schedule

    @cached_property
    def rows(self) -> Floats:
        return np.diff(self.schedule.first_rows(), append=self.schedule.n).astype(float)

    @cached_property
    def issued(self) -> Floats:
        return self.rows.cumsum()

    @cached_property
    def open(self) -> Floats:
        issued, firsts = self.issued, self.schedule.first_rows()
        waiting = issued - self.schedule.issued().searchsorted(firsts, side="right")
        return np.maximum(waiting * np.arange(1, len(issued) + 1) / issued, 1.0)

    def to_come(self, rule: BatchStrategy) -> Floats:
        issued = self.issued
        if not isinstance(rule, Deadline):
            return issued
        if not is_date(rule.n):
            return rows_to_come(rule.n, issued, self.rows, self.schedule.n)
        if (dates := self.schedule.step_dates()) is None:
            raise ValueError(
                "a deadline that is a date needs rows with dates, and one lag or issued and "
                "resolved; pass those, or give a number of rows"
            )
        began, due = dates
        gone = (began - began[:1]) / np.timedelta64(1, "D")
        return rows_by_date(days_until(rule.n, due), gone, issued, np.arange(1.0, len(due) + 1))


class Stepping:
    """A rule's state in each series. With `crowds_only`, lone rows are none of its business."""

    def __init__(self, rule: BatchStrategy, plan: StepPlan, series: int, crowds_only: bool) -> None:
        self._rule, self._plan, self._crowds_only = rule, plan, crowds_only
        self._to_come, self._start = plan.to_come(rule), rule.start_steps()
        self._numbers, self._table = np.empty(0, dtype=np.int64), np.zeros((series, 0), _OPEN_BETS)
        self._weights = np.zeros((series, 0))
        if self._start is not None:
            self._steps = type(rule).open_step, type(rule).settle_step, type(rule).close_step
            self._loop = Loop.of(
                _stepping, *self._steps, per_row=4, variant=records.layout(self._start)
            )
            self._states = self._loop.states(self._start, series)

    def advance(self, block: Block, bets: Bets, bet_of_row: Ints, payouts: Floats) -> Floats:
        """The stakes of shape (series, row); 0 on carried rows, and on those of other rules."""
        plan, series = self._plan, len(payouts)
        own = plan.schedule.batch_of(block.rows)
        is_first = np.diff(own, prepend=-1) > 0
        numbers, step_of = own[is_first], is_first.cumsum() - 1
        is_new = np.arange(len(own)) >= block.carried
        is_mine = (bet_of_row >= 0) & is_new & (plan.rows[own] > self._crowds_only)
        ids = (np.arange(series)[:, None] * len(numbers) + step_of)[is_mine]
        sizes, n_open, issued, to_come = (
            np.tile(x[numbers], series) for x in (plan.rows, plan.open, plan.issued, self._to_come)
        )
        crowds = Batches(ids, sizes, n_open, plan.schedule.multiplies)
        weights, table = np.zeros(payouts.shape), np.zeros((series, len(numbers)), _OPEN_BETS)
        table["rows"] = table["waiting"] = plan.rows[numbers]
        if len(ids):
            portfolio = self._rule.portfolio(bets[where(is_mine[bet_of_row >= 0])], crowds)
            weights[is_mine] = portfolio.weights
            for name, values in step_fields(portfolio, crowds, issued, to_come).items():
                table[name] = values.reshape(table.shape)
        shares = weights[is_mine]
        if self._start is not None:
            shares = shares * self._multiples(block, numbers, step_of, table, weights, payouts)[ids]
        stakes = np.zeros(payouts.shape)
        stakes[is_mine] = as_stakes(shares, crowds)
        return stakes

    def _multiples(
        self,
        block: Block,
        numbers: Ints,
        step_of: Ints,
        table: Array,
        weights: Floats,
        payouts: Floats,
    ) -> Floats:
        """Per series and step, flat."""
        earlier = np.isin(self._numbers, numbers)
        table[:, : earlier.sum()], weights[:, : block.carried] = (
            self._table[:, earlier],
            self._weights,
        )
        loop, take = self._loop, self._loop.take
        rules, tables = [self._rule], table
        if loop.compiled:
            rules = settings_of(self._rule, self._steps)  # type: ignore[assignment]
        else:
            tables = [[OpenBets(*fields) for fields in own] for own in table.tolist()]  # type: ignore[assignment]
        rows = map(take, (step_of, weights, payouts))
        loop.run(
            rules, self._states, tables, *rows, block.carried, take(block.order), take(block.issued)
        )
        if not loop.compiled:
            table = np.array(
                [[attrs.astuple(x, recurse=False) for x in own] for own in tables], _OPEN_BETS
            )
        self._numbers, self._table = numbers, table
        self._weights = np.delete(weights, block.order, axis=1)
        return np.asarray(table["multiple"].ravel())
