"""Live use: forecasts and outcomes arrive as they happen, by key."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

import attrs
import numpy as np

from betcast.averages.factors import Interval
from betcast.core import checks
from betcast.core.errors import RowError
from betcast.core.notes import Doubt, warn_of
from betcast.core.patience import Patience
from betcast.core.text import from_log, quoted
from betcast.core.times import NUMBERS, Times, days_until, is_date
from betcast.core.types import Column, Floats
from betcast.forecasts.base import Kind
from betcast.hypotheses.offers import refuse_impossible
from betcast.inputs.keywords import in_roles
from betcast.monitor.arrivals import Arrival, read_outcome
from betcast.monitor.clock import Clock
from betcast.monitor.engine import Engine
from betcast.monitor.parts import Parts
from betcast.monitor.stepping import Issue
from betcast.strategies.deadline import Deadline, rows_by_date, rows_to_come
from betcast.strategies.stepwise import Stepwise

P = TypeVar("P", bound=Parts)

#: A forecast that was not passed at all. None is a missing one.
_ABSENT: Column = ...


class UnknownKeyError(KeyError, ValueError):
    """A key that is not open."""

    __str__ = ValueError.__str__


_ONE_BY_ONE = Doubt(
    "Forecasts of one time came in several calls, and are staked on in that order. That is invalid "
    "if the order depends on the outcomes, as in a sorted log; pass them to forecast_many at once."
)


class LiveRun(Engine[P]):
    """What `Monitor` offers: events by key and time, and the figures so far."""

    def __init__(self, process: P, lag: int, patience: Patience) -> None:
        super().__init__(process, 1 if patience.independent is not None else lag)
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
            key: Names the event until it settles. To be saved it must be a string, a number,
                a date, a UUID or a tuple of these.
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
        self._take([key], Arrival.of(None, self._kind, given, condition, covariates), batch, at)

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
        listed = checks.sequence("keys", keys)
        given = {"benchmark": benchmark, "challenger": challenger} | forecasts
        given = in_roles(self.process.null.roles, given, _ABSENT)
        arrival = Arrival.of(len(listed), self._kind, given, condition, covariates)
        if listed:
            self._take(listed, arrival, None, at)

    def resolve(self, key: Hashable, outcome: Hashable, *, at: Column = None) -> None:
        """Settle the bet on `key`. The outcome is 0 or 1, a class's label or a number.

        An outcome that comes after the monitor's `wait` is taken, and changes nothing.
        """
        self._report(key, read_outcome(self._kind, outcome), at)

    def void(self, key: Hashable, *, at: Column = None) -> None:
        """Take back the stake on `key`, which will have no outcome.

        This is valid only if going missing does not depend on the outcome. Where a yes comes
        sooner than a no, never void a forecast for being late.
        """
        self._report(key, math.nan, at)

    def advance(self, as_of: Column) -> None:
        """Let time pass without an event, so that waits that are over take effect."""
        clock = self._clock(as_of) or Clock(Patience())
        self._pass_time(clock, clock.read(as_of), inclusive=True)

    @property
    def _kind(self) -> Kind | None:
        clock = self._state.clock
        return self._state.kind or (clock.kind if clock else None)

    def _clock(self, at: Column) -> Clock | None:
        return self._state.clock or (None if at is None else Clock(Patience()))

    def _pass_time(self, clock: Clock, at: Times, inclusive: bool) -> None:
        """At one time, outcomes come before the end of a wait, and forecasts after it."""
        self._state.clock, clock.now, clock.kind_of_times = clock, at.instants[0], at.kind
        for key, _ in clock.expired(inclusive):
            if clock.patience.independent is None:
                self._settle(key, math.nan, forfeit=True)
        for arrival, outcomes, in_time, enters in clock.ripe(inclusive):
            count = len(outcomes)
            clock.first = enters if clock.first is None else clock.first
            self._issue(range(count), arrival, None, self._next_issue(count, enters))
            for row in range(count):
                self._settle(row, outcomes[row], not in_time[row], is_read=row == count - 1)

    def _next_issue(self, rows: int, at: Column) -> Issue:
        state, clock = self._state, self._state.clock
        issued, multiply = state.n_forecasts + rows, clock is not None and clock.patience.multiplies
        steps = (
            clock.n_periods if clock and clock.patience.multiplies else state.average.issued
        ) + 1

        def to_come(rule: Stepwise) -> Floats:
            counts = np.array([[issued], [rows], [steps]], dtype=float)
            if not isinstance(rule, Deadline) or not is_date(rule.n):
                return (
                    rows_to_come(rule.n, counts[0], counts[1], None)
                    if isinstance(rule, Deadline)
                    else counts[0]
                )
            if clock is None or clock.kind_of_times == NUMBERS:
                raise ValueError("a deadline that is a date needs the date of each event; pass at=")
            delay = clock.delays / max(clock.n_delays, 1) * (clock.patience.independent is None)
            gone = 0.0 if clock.first is None else (at - clock.first) / np.timedelta64(1, "D")
            left = days_until(rule.n, np.array([at])) - delay
            return rows_by_date(left, np.array([gone]), counts[0], counts[2])

        return Issue(
            rows, issued, max((len(self._open) + rows) * steps / issued, 1.0), multiply, to_come
        )

    def _take(
        self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable, at: Column
    ) -> None:
        if (clock := self._clock(at)) is None:
            self._issue(keys, arrival, batch, self._next_issue(len(keys), None))
            return
        time = clock.read(at)
        for key in keys:
            if key in clock.waited or key in clock.overdue:
                raise ValueError(f"the key {quoted(key)} is already open; resolve or void it first")
        shares_time = clock.has_issued_at(time)
        if clock.patience.independent is not None:
            self._try_out(keys, arrival, clock)
        elif shares_time:
            warn_of([_ONE_BY_ONE])
        self._pass_time(clock, time, inclusive=True)
        if clock.patience.independent is None:
            issue = attrs.evolve(self._next_issue(len(keys), clock.now), shares_time=shares_time)
            self._issue(keys, arrival, batch, issue)
            clock.first = clock.now if clock.first is None else clock.first
        else:
            clock.hold(keys, arrival, time)
        clock.waited |= {key: (clock.now, clock.n_calls, row) for row, key in enumerate(keys)}
        clock.n_calls += 1

    def _try_out(self, keys: Sequence[Hashable], arrival: Arrival, clock: Clock) -> None:
        """Raise now for whatever would fail when these rows are counted."""
        trial = LiveRun(self.process, 1, Patience())
        trial._state.covariates = clock.covariates
        issue = attrs.evolve(self._next_issue(len(keys), None), to_come=lambda _: np.ones(1))
        trial._issue(keys, arrival, None, issue)

    def _report(self, key: Hashable, outcome: float, at: Column) -> None:
        clock = self._clock(at)
        is_timed = clock is not None and (key in clock.waited or key in clock.overdue)
        if key not in self._open and not is_timed:
            raise UnknownKeyError(
                f"the key {quoted(key)} is not open; it has had no forecast, or has settled"
            )
        if clock is None:
            self._settle(key, outcome)
            return
        time = clock.read(at)
        if key in clock.waited and clock.waited[key][0] == time.instants[0] and outcome == outcome:
            raise ValueError(
                f"at must be later than the forecast of the key {quoted(key)}, got {quoted(at)}; "
                "outcomes settle before forecasts of the same time are issued, so give finer times "
                "if the forecast came first"
            )
        if clock.patience.independent is not None:
            try:
                refuse_impossible(np.array([outcome]), self.process.null.possible_outcomes())
            except RowError as error:
                raise error.at(f" at key {quoted(key)}") from None
        self._pass_time(clock, time, inclusive=False)
        if key in clock.overdue:
            del clock.overdue[key]
        elif clock.patience.independent is None:
            self._settle(key, outcome)
        else:
            _, call, row = clock.waited[key]
            clock.held[call].outcomes[row], clock.held[call].in_time[row] = outcome, True
        clock.settled(key, clock.now)

    @property
    def process(self) -> P:
        """The process that is being monitored, with the defaults that suit its forecasts."""
        return self._setup.process

    @property
    def log_e_value(self) -> float:
        """The log of the e-process now, with open bets counted as lost."""
        return self._setup.log_value(self._state.books)

    @property
    def e_value(self) -> float:
        """The e-process now. Infinite beyond the range of a float."""
        with np.errstate(all="ignore"):
            return float(np.exp(self.log_e_value))

    @property
    def p_value(self) -> float:
        """min(1, 1 / the highest value so far). Valid however often you look."""
        return math.exp(-self._state.log_highest)

    @property
    def stopped(self) -> bool:
        """Whether the stopping rule has fired. Open bets still settle; new ones get no stake."""
        return self._state.stopped_at is not None

    @property
    def stopped_at(self) -> int | None:
        """As in `Evidence`: how many forecasts had settled before the one that fired the rule."""
        return self._state.stopped_at

    @property
    def n_bets(self) -> int:
        """How many bets with a positive stake have settled, not counting void ones."""
        return self._state.n_bets

    @property
    def open_keys(self) -> tuple[Hashable, ...]:
        """The keys that await an outcome, oldest first."""
        clock = self._state.clock
        return tuple(dict.fromkeys([*self._open, *(clock.waited if clock else ())]))

    def average(self, alpha: float = 0.05) -> Interval:
        """The latest interval of `confidence_sequence`, in the null's score or else Brier's.

        It covers the forecasts that have settled, a batch counting once all of it has, and it
        goes on after the stopping rule has fired.

        Raises:
            ValueError: If a score difference had no bound, or the null compares no forecasts.
        """
        alpha, estimand = checks.level(alpha), self._setup.estimand
        if estimand is None and self._state.kind is not None:
            name = type(self.process.null).__name__
            raise ValueError(f"{name} compares no scores, so it has no average; go by e_value")
        if estimand is not None and self._state.average.infinite:
            raise estimand.unbounded(" on some rows")
        with np.errstate(all="ignore"):
            return self._state.average.interval(alpha)

    @property
    def notes(self) -> tuple[str, ...]:
        """What has been assumed."""
        patience = self._state.clock.patience if self._state.clock else Patience()
        return () if patience.independent is None else (patience.assumption,)

    def __repr__(self) -> str:
        evidence = f"e={from_log(self.log_e_value)}, p={self.p_value:.2g}"
        bets = f"{self.n_bets} settled, {len(self.open_keys)} open"
        return f"<Monitor {evidence}, {bets}{', stopped' if self.stopped else ''}>"
