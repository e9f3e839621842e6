"""A monitor's bets: placing them, and settling them."""

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Generic, TypeVar

import attrs
import numpy as np

from betcast.averages.running import RunningAverage
from betcast.core import money
from betcast.core.bets import Bet, Bets
from betcast.core.columns import within
from betcast.core.errors import RowError
from betcast.core.records import Record, clone, refill
from betcast.core.text import quoted
from betcast.core.types import Column, Index, State
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.offers import bets_on, lessons_of, payoffs_of, refuse_impossible
from betcast.monitor import stepping
from betcast.monitor.arrivals import Arrival
from betcast.monitor.parts import Parts
from betcast.monitor.setup import Setup
from betcast.monitor.state import MonitorState, Waiting
from betcast.monitor.stepping import Issue, Staked
from betcast.stopping import Progress, fires
from betcast.strategies.bettors import bettors_of
from betcast.strategies.learner import learned
from betcast.strategies.portfolio import Bankroll, PortfolioStrategy, allocated

P = TypeVar("P", bound=Parts)


class Engine(Generic[P]):
    """The workings of `Monitor`. A call works on copies, and keeps them once nothing can fail."""

    def __init__(self, process: P, lag: int) -> None:
        self._setup = setup = Setup.of(process, None, lag)
        self._open: dict[Hashable, Waiting] = {}
        self._state = MonitorState(
            lag=lag,
            books=[process.merger.start(lag, None) for _ in setup.bettors],
            learners=[None] * len(setup.bettors),
            average=RunningAverage.start(lag),
            kind=None,
        )

    def _issue(
        self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable, issue: Issue
    ) -> None:
        self._refuse_misfits(keys, arrival)
        setup, state, entries = (
            self._setup,
            self._state,
            [Waiting(in_crowd=len(keys) > 1) for _ in keys],
        )
        is_new = self._begins_step(batch, issue)
        is_first = state.kind is None and arrival.kind is not None
        books, learners = state.books, list(state.learners)
        if is_first:  # nothing has been staked, so every bettor's books are alike
            setup = Setup.of(setup.process, arrival.kind, state.lag)
            books = [copy.deepcopy(books[0]) for _ in setup.bettors]
            learners = setup.learners(arrival.covariates)
        with np.errstate(all="ignore"):
            bets, chosen = self._offer(setup, keys, arrival, entries)
            stakes, staked = self._all_stakes(
                setup, keys, bets, chosen, entries, books, learners, issue
            )
            books, place = setup.scratch(books, len(keys) > 1), setup.keeping.place
            for row, (entry, own) in enumerate(zip(entries, stakes, strict=True)):
                cycle = (state.n_forecasts + row) % state.lag
                turn = int(row == 0 and is_new) if setup.restarts else cycle
                entry.largest_stake = max(own)
                if issue.multiply:  # each is placed as it settles
                    entry.unplaced = own
                else:
                    entry.tickets = list(map(place, books, own, repeat(turn)))
        if is_first:
            self._setup, state.kind = setup, arrival.kind
            state.average.measure_in(setup.estimand.unit if setup.estimand else 1.0, state.lag)
            for entry in self._open.values():
                entry.tickets = [copy.deepcopy(entry.tickets[0]) for _ in books]
        if any(staked):
            self._keep(staked, entries)
        if issue.multiply:
            state.average.measure_by_mean([entry.limits for entry in entries])
        joins = self._joins(batch)
        for row, (key, entry) in enumerate(zip(keys, entries, strict=True)):
            if not issue.multiply:
                entry.step = state.average.open(entry.limits, joins or row > 0)
            self._open[key] = entry
        state.books, state.learners, state.covariates = books, learners, arrival.covariates
        state.batch = batch
        if setup.restarts and state.memory and is_new:
            state.memory = [setup.restarts.fading * x for x in state.memory]
        state.n_forecasts += len(keys)
        if setup.has_portfolio:
            state.n_offered += sum(entry.bet is not None for entry in entries)

    def _joins(self, batch: Hashable) -> bool:
        return batch is not None and bool(batch == self._state.batch)

    def _begins_step(self, batch: Hashable, issue: Issue) -> bool:
        return not issue.shares_time and not self._joins(batch)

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
        self, setup: Setup[P], keys: Sequence[Hashable], arrival: Arrival, entries: list[Waiting]
    ) -> tuple[Bets, Index]:
        """Fill in the entries, and return the bets and which rows have them."""
        rows, chosen = arrival.rows, arrival.chosen
        if not (count := len(rows)):
            return rows, chosen
        if size := setup.memory_size:
            memory = np.array(self._state.memory) if self._state.memory else np.zeros(size)
            rows = rows.adding(memory=np.broadcast_to(memory, (count, size)))
        try:
            outlook = None if setup.estimand is None else setup.estimand.outlook(rows)
            for at, place in enumerate(_places(chosen, count)):
                entry = entries[place]
                entry.row = _one(rows, at, count)
                if outlook is not None:
                    entry.expect(_one(outlook, at, count))
            if self._state.stopped_at is not None:
                return rows[:0], chosen
            bets, offered = bets_on(setup.process.null, rows)
        except RowError as error:
            raise error.at(f" at key {quoted(keys[error.among(chosen).index])}") from None
        return bets, within(chosen, offered)

    def _all_stakes(
        self,
        setup: Setup[P],
        keys: Sequence[Hashable],
        bets: Bets,
        chosen: Index,
        entries: list[Waiting],
        books: list[State],
        learners: list[State],
        issue: Issue,
    ) -> tuple[list[Sequence[float]], list[Staked | None]]:
        """Each row's stakes, and the answer of each bettor's rule."""
        stakes: list[Sequence[float]] = [[0.0] * len(books)] * len(keys)
        staked: list[Staked | None] = [None] * len(books)
        if not (count := len(bets)):
            return stakes, staked
        each, found, states = list(iter(bets)), [], self._state.rules or staked
        try:
            for k, bettor in enumerate(setup.bettors):
                if (rule := issue.rule_of(bettor)) is None:
                    found.append(self._stakes(setup, k, bets, each, books, learners))
                else:
                    staked[k] = answer = issue.staked(rule, states[k], bets)
                    found.append(answer.stakes)
        except RowError as error:
            raise error.at(f" at key {quoted(keys[error.among(chosen).index])}") from None
        for at, place in enumerate(_places(chosen, count)):
            entries[place].bets, entries[place].bet = _one(bets, at, count), each[at]
            stakes[place] = [column[at] for column in found]
        return stakes, staked

    def _keep(self, staked: Sequence[Staked | None], entries: list[Waiting]) -> None:
        """Keep what the rules have made of a step."""
        state = self._state
        before = state.rules or [None] * len(staked)
        state.rules = [old if x is None else x.state for old, x in zip(before, staked, strict=True)]
        state.steps[state.n_forecasts] = [x and x.step for x in staked]
        for entry in entries:
            entry.call, entry.weights = state.n_forecasts, [0.0] * len(staked)
        having = [entry for entry in entries if entry.bet is not None]
        for at, entry in enumerate(having):
            entry.weights = [0.0 if x is None else x.weights[at] for x in staked]

    def _stakes(
        self,
        setup: Setup[P],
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

    def _settle(
        self, key: Hashable, outcome: float, forfeit: bool = False, is_read: bool = True
    ) -> None:
        """With `forfeit` it counts at its worst. Unless `is_read`, others of its time follow."""
        setup, state = self._setup, self._state
        entry, learners, payout = self._open[key], state.learners, 0.0 if forfeit else 1.0
        with np.errstate(all="ignore"):
            payoff, value = self._results(key, entry, outcome)
            if entry.bet is not None and payoff is not None:
                payout = payoff + 1
                if state.stopped_at is None:
                    learners = self._taught(entry, entry.bet, outcome, payoff)
            memory = self._remembered(entry, outcome)
            books = setup.scratch(state.books, setup.process.stopping is not None)
            tickets = entry.tickets or map(setup.keeping.place, books, entry.unplaced, repeat(0))
            for book, ticket in zip(books, tickets, strict=True):
                setup.keeping.settle(book, ticket, payout)
            log_value = setup.log_value(books) if is_read else 0.0
            stops = (
                is_read and state.stopped_at is None and self._rule_fires(books, entry, log_value)
            )
            self._average(entry, value, forfeit)
            if entry.call is not None and entry.call in state.steps:
                steps = state.steps[entry.call]
                if stepping.settle(setup.bettors, state.rules, steps, entry.weights, payout):
                    del state.steps[entry.call]
        del self._open[key]
        state.memory = memory
        state.books, state.learners, state.batch = books, learners, None
        state.log_highest = max(state.log_highest, log_value)
        state.n_bets += entry.largest_stake > 0 and payoff is not None
        if stops:
            state.stopped_at = state.n_outcomes
        state.n_outcomes += 1

    def _remembered(self, entry: Waiting, outcome: float) -> list[float]:
        setup, state = self._setup, self._state
        if not setup.memory_size or entry.row is None or state.kind is None or math.isnan(outcome):
            return state.memory
        shown = state.kind.show_outcomes(np.array([outcome]))
        (lesson,) = lessons_of(setup.process.null, entry.row, shown, setup.memory_size)
        total: list[float] = (lesson + (state.memory or 0.0)).tolist()
        return total

    def _average(self, entry: Waiting, value: float | None, forfeit: bool) -> None:
        average, limits = self._state.average, entry.limits
        step = average.open(limits, False) if entry.unplaced else entry.step
        if forfeit and limits is not None:
            average.forfeit(step, limits)
        else:
            average.settle(step, None if value is None or limits is None else (value, *limits))

    def _results(
        self, key: Hashable, entry: Waiting, outcome: float
    ) -> tuple[float | None, float | None]:
        """The bet's payoff and the estimand's value, where there are any."""
        null, kind, outcomes = self._setup.process.null, self._state.kind, np.array([outcome])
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

    def _taught(self, entry: Waiting, bet: Bet, outcome: float, payoff: float) -> list[State]:
        states = list(self._state.learners)
        for k, bettor in enumerate(self._setup.bettors):
            is_ruled = entry.in_crowd and bettor.rule is not None
            if (learner := bettor.learner) is not None and not is_ruled:
                before = states[k] if bettor.copies_its_state else copy.deepcopy(states[k])
                result = payoff if bettor.alternative is None else outcome
                states[k] = learned(learner, before, learner.learn(before, bet, result))
        return states

    def _rule_fires(self, books: list[State], settling: Waiting, log_value: float) -> bool:
        setup, rule = self._setup, self._setup.process.stopping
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

    def _saved_state(self) -> MonitorState:
        state, roles = self._state, self._setup.process.null.roles
        with np.errstate(all="ignore"):
            state.average.catch_up()
        waiting = {key: entry.saved(roles) for key, entry in self._open.items()}
        return attrs.evolve(state, open=waiting, kind=state.kind if state.n_forecasts else YES_NO)

    def _resume(self, saved: MonitorState) -> None:
        kind = saved.kind if saved.n_forecasts else None
        self._setup = setup = Setup.of(self._setup.process, kind, saved.lag)
        if len(setup.bettors) != len(saved.books):  # saved with books for every part of a mixture
            bettors = bettors_of(setup.process.strategy, always=True)
            self._setup = setup = attrs.evolve(setup, bettors=bettors)
        null, fresh = setup.process.null, setup.process.merger.start(saved.lag, None)
        learners = saved.learners
        if kind is not None:
            learners = list(map(_restored, learners, setup.learners(saved.covariates or ())))
        books = [_restored(book, fresh) for book in saved.books]
        self._state = attrs.evolve(saved, open={}, kind=kind, books=books, learners=learners)
        pairs = zip(saved.rules, setup.bettors, strict=False)
        self._state.rules = [_restored(x, one.rule and one.rule.start_steps()) for x, one in pairs]
        self._state.steps = {call: stepping.restored(x) for call, x in saved.steps.items()}
        with np.errstate(all="ignore"):
            self._open = {
                key: Waiting.loaded(entry, null, kind or YES_NO, setup.estimand)
                for key, entry in saved.open.items()
            }


def _places(chosen: Index, count: int) -> Iterable[int]:
    """Where each of `count` chosen rows stands among those of the call."""
    return range(count) if isinstance(chosen, slice) else list(chosen)


def _one(rows: Column, at: int, count: int) -> Column:
    return rows if count == 1 else rows[at : at + 1]


def _restored(saved: State, fresh: State) -> State:
    """A state that was saved as a flat list, as the record that it was."""
    is_record = isinstance(fresh, Record) and isinstance(saved, list) and len(saved) == len(fresh)
    return refill(clone(fresh), saved) if is_record else saved
