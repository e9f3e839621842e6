"""Live use: forecasts and outcomes arrive as they happen, by key."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TypeVar

import numpy as np

from betcast.core.columns import EVERY_ROW
from betcast.core.errors import RowError
from betcast.core.text import quoted
from betcast.core.types import Column, Floats
from betcast.diagnostics.base import emit_warnings
from betcast.diagnostics.engine import BATCH_SPLIT_OVER_CALLS
from betcast.forecasts.base import Kind
from betcast.hypotheses.offers import refuse_impossible
from betcast.inputs.keywords import in_roles
from betcast.monitor.arrivals import Arrival, read_outcome, read_outcomes, refuse_other_order
from betcast.monitor.clock import Clock, Moment, ticks
from betcast.monitor.engine import Engine, already_open
from betcast.monitor.figures import Figures
from betcast.monitor.keys import UnknownKeyError, as_given, canonical, listed, new_key
from betcast.monitor.offered import at_key
from betcast.monitor.parts import Parts
from betcast.monitor.stepping import Issue
from betcast.persistence import fingerprints
from betcast.strategies.batch import BatchStrategy
from betcast.strategies.deadline import Deadline, rows_by_date, rows_to_come
from betcast.timing.calendar import DAY
from betcast.timing.times import NUMBERS, days_until, is_date, last_moment
from betcast.timing.wait_policy import EARLY_OUTCOMES, WaitPolicy

P = TypeVar("P", bound=Parts)

#: A forecast that was not passed at all. None is a missing one.
_ABSENT: Column = ...


_NEEDS_DATES = "a deadline that is a date needs the date of each event; pass at="


def _any_time(rule: BatchStrategy) -> Floats:
    return np.ones(1)


class LiveRun(Figures[P]):
    """The events that a `Monitor` takes, by key and time."""

    def __init__(self, process: P, lag: int, patience: WaitPolicy) -> None:
        super().__init__(process, 1 if patience.independent is not None else lag)
        self._state.settings = fingerprints.of(process)
        self._state.clock = None if patience.wait is None else Clock(patience)
        for bettor in self._setup.bettors:
            if isinstance(bettor.rule, Deadline) and bettor.rule.n == "end":
                raise ValueError('a monitor has no "end"; give the deadline as a row or a date')

    def forecast(
        self,
        key: Hashable,
        *,
        benchmark: Column = _ABSENT,
        challenger: Column = _ABSENT,
        condition: bool | None = True,
        covariates: Mapping[str, float | None] | None = None,
        batch: Hashable = None,
        at: Column = None,
        **forecasts: Column,
    ) -> None:
        """Place the bet on an event, before its outcome is known.

        Args:
            key: Names the event until it settles. So that it can be saved, it must be a string, a
                number, a date, a UUID or a tuple of these.
            benchmark: The benchmark's probability, or a single forecast of another kind. The
                kind, and its labels or levels, stay the same. With None or NaN there is no bet.
            challenger: The challenger's.
            condition: With False there is no bet.
            covariates: Further numbers, under the same names in every forecast.
            batch: A label, such as the day. Forecasts that follow each other with the same
                label and no outcome in between are one step of `average`, which makes it
                narrower.
            at: The time of issue. Once one call gives a time, all must, in the order of time.
            forecasts: In place of those two, the forecasts in the null's own `roles`.
        """
        given = {"benchmark": benchmark, "challenger": challenger} | forecasts
        given = in_roles(self.process.null.roles, given, _ABSENT)
        arrival = Arrival.of(None, self._kind, given, condition, covariates)
        self._take([new_key(key)], arrival, new_key(batch, "batch"), at)

    def forecast_many(
        self,
        keys: Iterable[Hashable],
        *,
        benchmark: Column = _ABSENT,
        challenger: Column = _ABSENT,
        condition: Column = True,
        covariates: Mapping[str, Column] | None = None,
        at: Column = None,
        **forecasts: Column,
    ) -> None:
        """Place the bets on events that are issued together: all of them, or none if it raises.

        They are one step of `average`, and are staked on together, whatever their order. The
        arguments are those of `forecast`, as columns with a row for each key.
        """
        each = listed(keys, are_new=True)
        given = {"benchmark": benchmark, "challenger": challenger} | forecasts
        given = in_roles(self.process.null.roles, given, _ABSENT)
        arrival = Arrival.of(len(each), self._kind, given, condition, covariates)
        refuse_other_order(keys, each, given | {"condition": condition} | dict(covariates or {}))
        if each:
            self._take(each, arrival, None, at)

    def resolve(self, key: Hashable, outcome: Hashable, *, at: Column = None) -> None:
        """Settle the bet on `key`. The outcome is 0 or 1, a class's label or a number.

        An outcome that comes after the monitor's `wait` is taken, and changes nothing.
        """
        self._report([canonical(key)], np.array([read_outcome(self._kind, outcome)]), at)

    def resolve_many(
        self, keys: Iterable[Hashable], outcomes: Column, *, at: Column = None
    ) -> None:
        """Settle bets whose outcomes came together: all of them, or none if it raises.

        Their order does not matter, and any stopping rule is asked once they have all settled.

        Args:
            keys: Open keys, of any calls.
            outcomes: A column with an outcome for each key. None may be missing.
            at: When they came.
        """
        each = listed(keys, are_new=False)
        found = read_outcomes(self._kind, each, outcomes)
        refuse_other_order(keys, each, {"outcomes": outcomes})
        if each:
            self._report(each, found, at)

    def void(self, key: Hashable, *, at: Column = None) -> None:
        """Take back the stake on `key`, which will have no outcome.

        This is valid only if going missing does not depend on the outcome. Where a yes comes
        sooner than a no, never void a forecast for being late.
        """
        self._report([canonical(key)], np.array([math.nan]), at)
        self._state.board.n_void += 1

    def advance(self, as_of: Column) -> None:
        """Let time pass without an event, so that waits that are over take effect."""
        clock = self._clock(as_of) or Clock(WaitPolicy())
        self._pass_time(clock, clock.read(as_of), inclusive=True)

    @property
    def _kind(self) -> Kind | None:
        clock = self._state.clock
        return self._state.kind or (clock.kind if clock else None)

    def _clock(self, at: Column) -> Clock | None:
        return self._state.clock or (None if at is None else Clock(WaitPolicy()))

    @cached_property
    def _date_of_look(self) -> float | None:
        """The end of a date on which the one fixed-sample look is due, as the clock counts it."""
        deadline = self._state.question.deadline
        return float(ticks(last_moment(deadline))) if is_date(deadline) else None

    def _pending_deadline(self, at: Moment) -> float | None:
        """The `_date_of_look`, until the look has been taken."""
        if self._date_of_look is None or self._state.average.sample.at_deadline is not None:
            return None
        if at.kind == NUMBERS:
            raise ValueError(_NEEDS_DATES)
        return self._date_of_look

    def _pass_time(self, clock: Clock, at: Moment, inclusive: bool) -> None:
        """At one time, outcomes come before the end of a wait, and forecasts after it."""
        deadline = self._pending_deadline(at)
        if deadline is not None and at.instant > deadline:
            self._pass_time(clock, at._replace(instant=deadline), inclusive=True)
            self._catch_up()
            with np.errstate(all="ignore"):
                self._state.average.sample.keep_totals_at_deadline()
        self._state.clock, clock.now, clock.kind_of_times = clock, at.instant, at.kind
        for keys in clock.expired(inclusive):
            if clock.patience.independent is None:
                self._settle(keys, np.full(len(keys), np.nan), np.ones(len(keys), dtype=bool))
        for arrival, outcomes, in_time, enters in clock.ripe(inclusive):
            rows = range(len(outcomes))
            clock.first = enters if clock.first is None else clock.first
            if not self._state.open.keys:  # else a user's part raised as they settled
                self._issue(rows, arrival, None, self._next_issue(len(rows), enters))
            self._settle(rows, outcomes, ~in_time)

    def _next_issue(self, rows: int, at: float = math.nan, shares_time: bool = False) -> Issue:
        state, clock = self._state, self._state.clock
        issued, multiply = state.n_forecasts + rows, clock is not None and clock.patience.multiplies
        steps = (clock.n_periods if clock and multiply else self._backlog.n_steps) + 1

        def to_come(rule: BatchStrategy) -> Floats:
            so_far, own, count = np.array([[issued], [rows], [steps]], dtype=float)
            if not isinstance(rule, Deadline):
                return np.asarray(so_far)
            if not is_date(rule.n):
                return rows_to_come(rule.n, so_far, own, None)
            if clock is None or clock.kind_of_times == NUMBERS:
                raise ValueError(_NEEDS_DATES)
            delay = clock.delays / max(clock.n_delays, 1) * (clock.patience.independent is None)
            gone = 0.0 if clock.first is None else (at - clock.first) / DAY
            left = days_until(rule.n, clock.as_times([at])) - delay
            return rows_by_date(left, np.array([gone]), so_far, count)

        n_open = max((len(state.open) + rows) * steps / issued, 1.0)
        return Issue(rows, issued, n_open, multiply, to_come, shares_time)

    def _take(
        self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable, at: Column
    ) -> None:
        if (clock := self._clock(at)) is None:
            if self._date_of_look is not None:
                raise ValueError(_NEEDS_DATES)
            self._issue(keys, arrival, batch, self._next_issue(len(keys)))
            return
        time, is_held = clock.read(at), clock.patience.independent is not None
        for key in filter(clock.waited.__contains__, keys):
            raise already_open(key)
        for key in filter(clock.overdue.__contains__, keys):
            raise ValueError(
                f"the key {quoted(as_given(key))} is already open: its wait is over, but its "
                "outcome may yet come; resolve or void it first"
            )
        period = clock.period_of(time) if is_held else None
        shares_time = not is_held and clock.has_issued_at(time)
        if is_held or clock.is_due_by(time):
            self._try_out(keys, arrival, clock.covariates if is_held else self._state.covariates)
        is_answered = period is not None and period.number == clock.answered
        doubt = BATCH_SPLIT_OVER_CALLS if shares_time else EARLY_OUTCOMES if is_answered else None
        if doubt is not None:
            emit_warnings([doubt])
        with self._at(clock, time, inclusive=True):
            if period is not None:
                clock.hold(arrival, period)
            else:
                self._issue(
                    keys, arrival, batch, self._next_issue(len(keys), time.instant, shares_time)
                )
                clock.first = time.instant if clock.first is None else clock.first
        clock.wait_for(keys, time)
        if doubt is not None and doubt not in self._state.doubts:
            self._state.doubts += (str(doubt),)

    @contextmanager
    def _at(self, clock: Clock, time: Moment, inclusive: bool) -> Iterator[None]:
        """Let time pass for an event. If that is refused, and no wait has ended, take it back."""
        state = self._state
        before = state.clock, clock.now, clock.kind_of_times
        is_due, at_deadline = clock.is_due_by(time), state.average.sample.at_deadline
        self._pass_time(clock, time, inclusive)
        try:
            yield
        except Exception:
            if not is_due:
                state.clock, clock.now, clock.kind_of_times = before
                if self._date_of_look is not None:
                    state.average.sample.at_deadline = at_deadline
            raise

    def _try_out(
        self, keys: Sequence[Hashable], arrival: Arrival, covariates: tuple[str, ...] | None
    ) -> None:
        """Raise now for whatever would fail once time has passed, or these rows are counted."""
        issue = self._next_issue(len(keys))._replace(to_come=_any_time)
        Engine.try_out(self.process, self._state.lag, covariates, keys, arrival, issue)

    def _report(self, keys: Sequence[Hashable], outcomes: Floats, at: Column) -> None:
        clock = self._clock(at)
        for key in itertools.filterfalse(self._placed.__contains__, keys):
            if clock is None or (key not in clock.waited and key not in clock.overdue):
                raise UnknownKeyError(
                    f"the key {quoted(as_given(key))} is not open; it has had no forecast, or has "
                    "settled"
                )
        if clock is None:
            self._settle(*self._in_order(keys, outcomes))
            return
        time = clock.read(at)
        self._refuse_untimely(clock, time, keys, outcomes)
        with self._at(clock, time, inclusive=False):
            if late := list(filter(clock.overdue.__contains__, keys)):
                in_time = [key not in clock.overdue for key in keys]
                keys, outcomes = list(itertools.compress(keys, in_time)), outcomes[in_time]
            if keys and clock.patience.independent is not None:
                clock.note(keys, outcomes)
            elif keys:
                self._settle(*self._in_order(keys, outcomes))
        clock.settled(keys, time.instant)
        for key in late:
            del clock.overdue[key]

    def _refuse_untimely(
        self, clock: Clock, time: Moment, keys: Sequence[Hashable], outcomes: Floats
    ) -> None:
        """Raise for outcomes that cannot be taken, before any time passes."""
        for key in keys if clock.has_issued_at(time) and not math.isnan(outcomes[0]) else ():
            if key in clock.waited and clock.waited[key][0] == time.instant:
                raise ValueError(
                    f"at must be later than the forecast of the key {quoted(as_given(key))}, got "
                    "the same time; outcomes settle before forecasts of the same time are issued, "
                    "so give finer times if the forecast came first"
                )
        try:
            refuse_impossible(outcomes, self.process.null.possible_outcomes())
        except RowError as error:
            raise at_key(error, keys, EVERY_ROW) from None

    def _in_order(
        self, keys: Sequence[Hashable], outcomes: Floats
    ) -> tuple[Sequence[Hashable], Floats]:
        """That of their issue."""
        if len(keys) == 1:
            return keys, outcomes
        ledger = self._state.open
        order = np.argsort(ledger.columns["number"][ledger.index(keys)])
        return [keys[at] for at in order.tolist()], outcomes[order]
