"""Live use: forecasts and outcomes arrive as they happen, by key."""

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Generic, TypeVar

import attrs
import numpy as np

from betcast.averages.factors import Interval
from betcast.averages.running import RunningAverage
from betcast.core import checks, money
from betcast.core.bets import Bet, Bets
from betcast.core.columns import within
from betcast.core.errors import RowError
from betcast.core.estimand import Estimand
from betcast.core.records import Record, clone, refill
from betcast.core.text import from_log, quoted
from betcast.core.types import Column, Index, State
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.offers import bets_on, payoffs_of, refuse_impossible
from betcast.inputs.keywords import in_roles
from betcast.mergers.base import Bookkeeping
from betcast.monitor.arrivals import Arrival, read_outcome
from betcast.monitor.parts import Parts
from betcast.monitor.state import MonitorState, Waiting
from betcast.stopping import Progress, fires
from betcast.strategies.bettors import Bettor, bettors_of
from betcast.strategies.learner import learned
from betcast.strategies.portfolio import Bankroll, PortfolioStrategy, allocated

P = TypeVar("P", bound=Parts)

#: A forecast that was not passed at all. None is a missing one.
_ABSENT: Column = ...


class UnknownKeyError(KeyError, ValueError):
    """A key that is not open."""

    __str__ = ValueError.__str__


@attrs.frozen
class _Setup(Generic[P]):
    """All that follows from the process and the kind of its forecasts."""

    process: P
    bettors: list[Bettor]
    keeping: Bookkeeping
    estimand: Estimand | None
    has_portfolio: bool

    @classmethod
    def of(cls, process: P, kind: Kind | None, lag: int) -> "_Setup[P]":
        process = process if kind is None else process.suited_to(kind)
        keeping = Bookkeeping.of(process.merger, process.merger.start(lag, None))
        estimand = None if kind is None else process.null.estimand(kind)
        bettors = bettors_of(process.strategy)
        has_portfolio = any(isinstance(bettor.learner, PortfolioStrategy) for bettor in bettors)
        return cls(process, bettors, keeping, estimand, has_portfolio)

    def scratch(self, books: list[State], may_fail_later: bool) -> list[State]:
        """Books to work on, so that a call that raises halfway leaves no trace."""
        if not self.keeping.by_steps:
            return copy.deepcopy(books)
        return [clone(book) for book in books] if may_fail_later else books

    def learners(self, covariates: Sequence[str]) -> list[State]:
        return [None if b.learner is None else b.learner.start(covariates) for b in self.bettors]

    def mixed(self, log_values: list[float]) -> float:
        """The log of the bettors' wealths, weighted by their shares."""
        top = max(log_values)
        if math.isinf(top):
            return top
        total = shares = 0.0
        for bettor, value in zip(self.bettors, log_values, strict=True):
            total, shares = total + bettor.share * math.exp(value - top), shares + bettor.share
        return top + math.log(total / shares)

    def log_value(self, books: list[State]) -> float:
        if not self.keeping.by_steps:
            return self.mixed([self.process.merger.log_value(book) for book in books])
        return self.mixed([money.log_of(*self.keeping.glance(book)[:2]) for book in books])


class LiveRun(Generic[P]):
    """The workings of `Monitor`. A call works on copies, and keeps them once nothing can fail."""

    def __init__(self, process: P, lag: int) -> None:
        self._setup = setup = _Setup.of(process, None, lag)
        self._open: dict[Hashable, Waiting] = {}
        self._state = MonitorState(
            lag=lag,
            books=[process.merger.start(lag, None) for _ in setup.bettors],
            learners=[None] * len(setup.bettors),
            average=RunningAverage.start(lag),
            kind=None,
        )

    def forecast(
        self,
        key: Hashable,
        *,
        benchmark: Column = _ABSENT,
        challenger: Column = _ABSENT,
        condition: bool | None = True,
        covariates: Mapping[str, float | None] | None = None,
        batch: Hashable = None,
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
            forecasts: In place of those two, the forecasts in the null's own `roles`.
        """
        given = {"benchmark": benchmark, "challenger": challenger} | forecasts
        given = in_roles(self.process.null.roles, given, _ABSENT)
        self._issue([key], Arrival.of(None, self._state.kind, given, condition, covariates), batch)

    def forecast_many(
        self,
        keys: Iterable[Hashable],
        *,
        benchmark: Column = _ABSENT,
        challenger: Column = _ABSENT,
        condition: Column = True,
        covariates: Mapping[str, Column] | None = None,
        **forecasts: Column,
    ) -> None:
        """Place the bets on events that are issued together: all of them, or none if it raises.

        They are one step of `average`, and a `PortfolioStrategy` sees them at once. The arguments
        are those of `forecast`, as columns with a row for each key.
        """
        listed = checks.sequence("keys", keys)
        given = {"benchmark": benchmark, "challenger": challenger} | forecasts
        given = in_roles(self.process.null.roles, given, _ABSENT)
        arrival = Arrival.of(len(listed), self._state.kind, given, condition, covariates)
        if listed:
            self._issue(listed, arrival, None)

    def _issue(self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable) -> None:
        self._refuse_misfits(keys, arrival)
        setup, state, entries = self._setup, self._state, [Waiting() for _ in keys]
        is_first = state.kind is None and arrival.kind is not None
        books, learners = state.books, list(state.learners)
        if is_first:  # nothing has been staked, so every bettor's books are alike
            setup = _Setup.of(setup.process, arrival.kind, state.lag)
            books = [copy.deepcopy(books[0]) for _ in setup.bettors]
            learners = setup.learners(arrival.covariates)
        with np.errstate(all="ignore"):
            stakes = self._offer(setup, keys, arrival, entries, books, learners)
            books, place = setup.scratch(books, len(keys) > 1), setup.keeping.place
            for row, (entry, own) in enumerate(zip(entries, stakes, strict=True)):
                turn = (state.n_forecasts + row) % state.lag
                entry.tickets = list(map(place, books, own, repeat(turn)))
                entry.largest_stake = max(own)
        if is_first:
            self._setup, state.kind = setup, arrival.kind
            state.average.measure_in(setup.estimand.unit if setup.estimand else 1.0, state.lag)
            for entry in self._open.values():
                entry.tickets = [copy.deepcopy(entry.tickets[0]) for _ in books]
        joins = batch is not None and bool(batch == state.batch)
        for row, (key, entry) in enumerate(zip(keys, entries, strict=True)):
            entry.step = state.average.open(entry.limits, joins or row > 0)
            self._open[key] = entry
        state.books, state.learners, state.covariates = books, learners, arrival.covariates
        state.batch = batch
        state.n_forecasts += len(keys)
        if setup.has_portfolio:
            state.n_offered += sum(entry.bet is not None for entry in entries)

    def _refuse_misfits(self, keys: Sequence[Hashable], arrival: Arrival) -> None:
        seen = set()
        for key in keys:
            if key in self._open:
                raise ValueError(f"the key {quoted(key)} is already open; resolve or void it first")
            if key in seen:
                raise ValueError(f"keys must be distinct, got {quoted(key)} twice")
            seen.add(key)
        if self._state.covariates not in (None, arrival.covariates):
            raise ValueError(
                f"covariates must have the names of the first forecast, {self._state.covariates}, "
                f"got {arrival.covariates}; pass None for a missing value"
            )

    def _offer(
        self,
        setup: _Setup[P],
        keys: Sequence[Hashable],
        arrival: Arrival,
        entries: list[Waiting],
        books: list[State],
        learners: list[State],
    ) -> list[Sequence[float]]:
        """Fill in the entries, and return each row's stakes."""
        stakes: list[Sequence[float]] = [[0.0] * len(setup.bettors)] * len(keys)
        rows, chosen = arrival.rows, arrival.chosen
        if not (count := len(rows)):
            return stakes
        try:
            outlook = None if setup.estimand is None else setup.estimand.outlook(rows)
            for at, place in enumerate(_places(chosen, count)):
                entry = entries[place]
                entry.row = _one(rows, at, count)
                if outlook is not None:
                    entry.expect(_one(outlook, at, count))
            if self.stopped:
                return stakes
            bets, offered = bets_on(setup.process.null, rows)
            chosen, count = within(chosen, offered), len(bets)
            each = list(iter(bets)) if count else []
            found = [
                self._stakes(setup, k, bets, each, books, learners)
                for k in range(len(books))
                if count
            ]
        except RowError as error:
            raise error.at(f" at key {quoted(keys[error.among(chosen).index])}") from None
        for at, place in enumerate(_places(chosen, count)):
            entries[place].bets, entries[place].bet = _one(bets, at, count), each[at]
            stakes[place] = [column[at] for column in found]
        return stakes

    def _stakes(
        self,
        setup: _Setup[P],
        k: int,
        bets: Bets,
        each: list[Bet],
        books: list[State],
        learners: list[State],
    ) -> list[float]:
        """The stake of bettor `k` on each bet."""
        bettor, state = setup.bettors[k], self._state
        learner = bettor.learner
        if learner is None:
            stakes = bettor.stakes(bets)
        elif isinstance(learner, PortfolioStrategy):
            own = k if state.kind is not None else 0
            tickets = (entry.tickets[own] for entry in self._open.values())
            reading = setup.keeping.read(setup.scratch([books[k]], True)[0], tickets)
            learners[k] = copy.deepcopy(learners[k])
            bankroll = Bankroll.of(reading, state.n_offered, state.n_forecasts)
            stakes = allocated(learner, learners[k], bets, bankroll)
        else:
            bettor.check(bets)
            stakes = bettor.stakes(bets, [learner.choose(learners[k], bet) for bet in each])
        found: list[float] = stakes.tolist()
        return found

    def resolve(self, key: Hashable, outcome: Hashable) -> None:
        """Settle the bet on `key`. The outcome is 0 or 1, a class's label or a number."""
        self._settle(key, read_outcome(self._state.kind, outcome))

    def void(self, key: Hashable) -> None:
        """Take back the stake on `key`, which will have no outcome.

        This is valid only if going missing does not depend on the outcome. Where a yes comes
        sooner than a no, never void a forecast for being late.
        """
        self._settle(key, math.nan)

    def _settle(self, key: Hashable, outcome: float) -> None:
        setup, state = self._setup, self._state
        if key not in self._open:
            raise UnknownKeyError(
                f"the key {quoted(key)} is not open; it has had no forecast, or has settled"
            )
        entry, learners, payout = self._open[key], state.learners, 1.0
        with np.errstate(all="ignore"):
            payoff, value = self._results(key, entry, outcome)
            if entry.bet is not None and payoff is not None:
                payout = payoff + 1
                if not self.stopped:
                    learners = self._taught(entry.bet, outcome, payoff)
            books = setup.scratch(state.books, setup.process.stopping is not None)
            for book, ticket in zip(books, entry.tickets, strict=True):
                setup.keeping.settle(book, ticket, payout)
            log_value = setup.log_value(books)
            stops = not self.stopped and self._rule_fires(books, entry, log_value)
            sums = None if value is None or entry.limits is None else (value, *entry.limits)
            state.average.settle(entry.step, sums)
        del self._open[key]
        state.books, state.learners, state.batch = books, learners, None
        state.log_highest = max(state.log_highest, log_value)
        state.n_bets += entry.largest_stake > 0 and payoff is not None
        if stops:
            state.stopped_at = state.n_outcomes
        state.n_outcomes += 1

    def _results(
        self, key: Hashable, entry: Waiting, outcome: float
    ) -> tuple[float | None, float | None]:
        """The bet's payoff and the estimand's value, where there are any."""
        null, kind, outcomes = self.process.null, self._state.kind, np.array([outcome])
        payoff = value = None
        if kind is None or math.isnan(outcome):
            return payoff, value
        try:
            if entry.row is not None:
                refuse_impossible(outcomes, null.possible_outcomes())
            if entry.bets is not None:
                payoff = payoffs_of(null, kind, entry.bets, outcomes).item()
            if entry.outlook is not None:
                value = entry.outlook.value(kind.show_outcomes(outcomes)).item()
        except RowError as error:
            raise error.at(f" at key {quoted(key)}") from None
        return payoff, value

    def _taught(self, bet: Bet, outcome: float, payoff: float) -> list[State]:
        states = list(self._state.learners)
        for k, bettor in enumerate(self._setup.bettors):
            if (learner := bettor.learner) is not None:
                before = states[k] if bettor.copies_its_state else copy.deepcopy(states[k])
                result = payoff if bettor.alternative is None else outcome
                states[k] = learned(learner, before, learner.learn(before, bet, result))
        return states

    def _rule_fires(self, books: list[State], settling: Waiting, log_value: float) -> bool:
        setup, rule = self._setup, self.process.stopping
        if rule is None:
            return False

        def others() -> Iterator[Waiting]:
            return (entry for entry in self._open.values() if entry is not settling)

        at_cost = [
            money.log_of(*setup.keeping.read(book, (entry.tickets[k] for entry in others()))[2:])
            for k, book in enumerate(books)
        ]
        progress = Progress(
            log_value=np.array([log_value]),
            log_settled_value=np.array([setup.mixed(at_cost)]),
            n_outcomes=np.array([self._state.n_outcomes + 1]),
            find_largest=lambda: np.array([max((e.largest_stake for e in others()), default=0.0)]),
        )
        return bool(fires(rule, progress)[0])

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
        return tuple(self._open)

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

    def _saved_state(self) -> MonitorState:
        state, roles = self._state, self.process.null.roles
        with np.errstate(all="ignore"):
            state.average.catch_up()
        waiting = {key: entry.saved(roles) for key, entry in self._open.items()}
        return attrs.evolve(state, open=waiting, kind=state.kind if state.n_forecasts else YES_NO)

    def _resume(self, saved: MonitorState) -> None:
        kind = saved.kind if saved.n_forecasts else None
        self._setup = setup = _Setup.of(self.process, kind, saved.lag)
        if len(setup.bettors) != len(saved.books):  # saved with books for every part of a mixture
            bettors = bettors_of(setup.process.strategy, always=True)
            self._setup = setup = attrs.evolve(setup, bettors=bettors)
        null, fresh = setup.process.null, setup.process.merger.start(saved.lag, None)
        learners = saved.learners
        if kind is not None:
            learners = list(map(_restored, learners, setup.learners(saved.covariates or ())))
        books = [_restored(book, fresh) for book in saved.books]
        self._state = attrs.evolve(saved, open={}, kind=kind, books=books, learners=learners)
        with np.errstate(all="ignore"):
            self._open = {
                key: Waiting.loaded(entry, null, kind or YES_NO, setup.estimand)
                for key, entry in saved.open.items()
            }

    def __repr__(self) -> str:
        evidence = f"e={from_log(self.log_e_value)}, p={self.p_value:.2g}"
        bets = f"{self.n_bets} settled, {len(self._open)} open"
        return f"<Monitor {evidence}, {bets}{', stopped' if self.stopped else ''}>"


def _places(chosen: Index, count: int) -> Iterable[int]:
    """Where each of `count` chosen rows stands among those of the call."""
    return range(count) if isinstance(chosen, slice) else list(chosen)


def _one(rows: Column, at: int, count: int) -> Column:
    return rows if count == 1 else rows[at : at + 1]


def _restored(saved: State, fresh: State) -> State:
    """A state that was saved as a flat list, as the record that it was."""
    is_record = isinstance(fresh, Record) and isinstance(saved, list) and len(saved) == len(fresh)
    return refill(clone(fresh), saved) if is_record else saved
