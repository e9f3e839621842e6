"""A monitor's bets: placing them, and settling them, a call at a time."""

import copy
import math
from collections.abc import Hashable, Sequence
from typing import Generic

import attrs
import numpy as np

from betcast.confidence_sequences.factors import Interval
from betcast.confidence_sequences.running import RunningAverage
from betcast.core.bets import Bets
from betcast.core.columns import EVERY_ROW, all_within, spread, where
from betcast.core.errors import RowError
from betcast.core.text import quoted
from betcast.core.types import Array, Floats, Index, Mask, State, Term
from betcast.forecasts.binary import YES_NO
from betcast.monitor import learning, stepping
from betcast.monitor.arrivals import Arrival
from betcast.monitor.backlog import Issued, PendingUpdates, Settled, runs
from betcast.monitor.books import LargestStake, entered, read
from betcast.monitor.keys import as_given
from betcast.monitor.large_sample import large_sample
from betcast.monitor.ledger import Columns
from betcast.monitor.offered import Offered, at_key
from betcast.monitor.parts import Parts
from betcast.monitor.record import Point
from betcast.monitor.resuming import resumed
from betcast.monitor.setup import P, Setup
from betcast.monitor.state import MonitorState
from betcast.monitor.stepping import Issue, Staked
from betcast.results.decision import DecisionRule
from betcast.stopping import Progress, fires
from betcast.strategies.portfolio import Bankroll, PortfolioStrategy, allocated


class Engine(Generic[P]):
    """The workings of `Monitor`. A call works on copies, and keeps them once nothing can fail."""

    def __init__(self, process: P, lag: int) -> None:
        self._setup = setup = Setup.of(process, None, lag)
        self._state = MonitorState(
            lag=lag,
            books=[process.merger.start(lag, None) for _ in setup.bettors],
            learners=[None] * len(setup.bettors),
            average=RunningAverage.start(lag),
            kind=None,
        )
        #: For rows that came alone, what would otherwise be worked out again when they settle.
        self._offers: dict[Hashable, Offered] = {}
        self._largest: LargestStake | None = None  #: kept from when a rule first asks
        self._backlog = PendingUpdates(self._state.average, self._state.board, lag)

    @staticmethod
    def try_out(
        process: Parts,
        lag: int,
        covariates: tuple[str, ...] | None,
        keys: Sequence[Hashable],
        arrival: Arrival,
        issue: Issue,
    ) -> None:
        """Issue some rows in an engine of their own, for any error that this raises."""
        trial = Engine(process, lag)
        trial._state.covariates = covariates
        trial._issue(keys, arrival, None, issue)

    def _issue(
        self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable, issue: Issue
    ) -> None:
        setup, state, count = self._setup, self._state, len(keys)
        for key in filter(state.open.keys.__contains__, keys):
            raise already_open(key)
        if state.covariates not in (None, names := tuple(arrival.covariates)):
            raise ValueError(
                f"covariates must have the names of the first forecast, {state.covariates}, "
                f"got {names}; pass None for a missing value"
            )
        is_new = self._begins_step(batch, issue)
        is_first = state.kind is None and arrival.kind is not None
        books, learners = state.books, list(state.learners)
        if is_first:  # nothing has been staked, so every bettor's books are alike
            setup = Setup.of(setup.process, arrival.kind, state.lag)
            books = [copy.deepcopy(books[0]) for _ in setup.bettors]
            learners = setup.learners(names)
        rows, first = arrival.columns(), state.n_forecasts
        rows["number"] = numbers = np.arange(first, first + count)
        memory = None
        if size := setup.memory_size:
            rows["memory"] = memory = np.broadcast_to(state.memory or 0.0, (count, size))
        with np.errstate(all="ignore"):
            offered = Offered.of(setup, keys, arrival, memory)
            stakes, staked = self._all_stakes(setup, keys, offered, books, learners, issue)
            if issue.multiply:  # each is placed as it settles
                rows["stakes"] = stakes
            else:
                turns = (numbers == first) * int(is_new) if setup.restarts else numbers % state.lag
                books = setup.scratch(books, count > 1)
                books, rows["tickets"] = entered(setup.keeping, books, stakes=stakes, turns=turns)
        if is_first:
            self._begin(setup, arrival)
        if any(staked):
            rows["weights"] = self._keep(staked, offered, count)
        self._enter(keys, rows, offered, stakes, None if issue.multiply else self._joins(batch))
        state.books, state.learners, state.batch, state.covariates = books, learners, batch, names
        if setup.restarts and state.memory and is_new:
            state.memory = [setup.restarts.fading * x for x in state.memory]
        state.n_forecasts += count
        if setup.has_portfolio:
            state.n_offered += len(offered.bets)

    def _begin(self, setup: Setup[P], arrival: Arrival) -> None:
        """Take on the setup that the first forecast has shown."""
        self._catch_up()
        self._setup, state = setup, self._state
        state.kind = arrival.kind
        state.average.measure_in(setup.estimand.unit if setup.estimand else 1.0, state.lag)
        if (tickets := state.open.columns.get("tickets")) is not None:
            each = [copy.deepcopy(tickets[:, :1]) for _ in setup.bettors]
            state.open.columns["tickets"] = np.concatenate(each, axis=1)
        state.open.columns.pop("stakes", None)

    def _enter(
        self,
        keys: Sequence[Hashable],
        rows: dict[str, Term],
        offered: Offered,
        stakes: Floats,
        joins: bool | None,
    ) -> None:
        """`joins` is None for rows that enter the average only as they settle."""
        state, first, count = self._state, self._state.n_forecasts, len(keys)
        rows["stake"] = largest = np.maximum.reduce(stakes, 1)
        rows["call"], rows["in_crowd"] = first, count > 1
        if joins is not None:
            self._note(Issued(offered.arrival, joins))
            rows["step"] = self._backlog.n_steps - 1
        state.open.add(keys, rows)
        if count == 1:
            self._offers[keys[0]] = offered
        if self._largest is not None:
            self._largest.add(range(first, first + count), largest.tolist())

    def _note(self, event: Issued | Settled) -> None:
        self._backlog.add(event)
        if self._backlog.is_long:
            self._catch_up()

    def _catch_up(self) -> None:
        """Bring the average and the scoreboard up to date."""
        self._backlog.clear(self._state.kind, self._setup.estimand)

    @property
    def _may_stop(self) -> bool:
        return self._setup.process.stopping is not None and self._state.stopped_at is None

    def _joins(self, batch: Hashable) -> bool:
        return batch is not None and bool(batch == self._state.batch)

    def _begins_step(self, batch: Hashable, issue: Issue) -> bool:
        return not issue.shares_time and not self._joins(batch)

    def _all_stakes(
        self,
        setup: Setup[P],
        keys: Sequence[Hashable],
        offered: Offered,
        books: list[State],
        learners: list[State],
        issue: Issue,
    ) -> tuple[Floats, list[Staked | None]]:
        """The stakes by row and bettor, and the answer of each bettor's rule."""
        staked: list[Staked | None] = [None] * len(books)
        if not len(bets := offered.bets) or self._state.stopped_at is not None:
            return np.zeros((len(keys), len(books))), staked
        found, states = [], self._state.rules or staked
        try:
            for k, bettor in enumerate(setup.bettors):
                if (rule := issue.rule_of(bettor)) is None:
                    found.append(self._stakes(setup, k, bets, books, learners))
                else:
                    staked[k] = answer = issue.staked(rule, states[k], bets)
                    found.append(answer.stakes)
        except RowError as error:
            raise at_key(error, keys, offered.betting) from None
        return spread(np.array(found).T, offered.betting, len(keys), 0.0), staked

    def _keep(self, staked: Sequence[Staked | None], offered: Offered, count: int) -> Floats:
        """Keep what the rules have made of a step. Returns the weights by row and bettor."""
        state, none = self._state, np.zeros(len(offered.bets))
        before = state.rules or [None] * len(staked)
        state.rules = [old if x is None else x.state for old, x in zip(before, staked, strict=True)]
        records = [None if x is None else x.step for x in staked]
        if any(x is not None for x in records):
            state.steps[state.n_forecasts] = records
        weights = np.array([none if x is None else x.weights for x in staked])
        return spread(weights.T, offered.betting, count, 0.0)

    def _stakes(
        self, setup: Setup[P], k: int, bets: Bets, books: list[State], learners: list[State]
    ) -> Floats:
        """The stake of bettor `k` on each bet."""
        bettor, state = setup.bettors[k], self._state
        if (learner := bettor.learner) is None:
            return bettor.stakes(bets)
        if isinstance(learner, PortfolioStrategy):
            own = [k if state.kind is not None else 0]
            (reading,) = read(
                setup.keeping, setup.scratch([books[k]]), lambda: self._tickets()[:, own]
            )
            learners[k] = copy.deepcopy(learners[k])
            bankroll = Bankroll.of(reading, state.n_offered, state.n_forecasts)
            return allocated(learner, learners[k], bets, bankroll)
        bettor.check(bets)
        return bettor.stakes(bets, learning.choices(bettor, learner, learners[k], bets))

    def _tickets(self, without: Sequence[Hashable] = ()) -> Array:
        """Those of the open rows, by row and bettor."""
        ledger = self._state.open
        if "tickets" not in ledger.columns:
            return np.empty((0, len(self._state.books), 2))
        return ledger.columns["tickets"][ledger.others(without)]

    def _offered_again(self, keys: Sequence[Hashable], rows: Columns) -> Offered:
        if len(keys) == 1 and keys[0] in self._offers:
            return self._offers[keys[0]]
        arrival = Arrival.kept(self._state.kind, rows, self._state.covariates or ())
        return Offered.of(self._setup, keys, arrival, rows.get("memory"))

    def _settle(self, keys: Sequence[Hashable], outcomes: Floats, lost: Mask | None = None) -> None:
        """Settle rows of one time, given in order of issue. `lost` ones count at their worst."""
        setup, state, count = self._setup, self._state, len(keys)
        rows, learners, memory = state.open.take(keys), state.learners, state.memory
        with np.errstate(all="ignore"):
            offered = self._offered_again(keys, rows)
            payoffs = offered.payoffs(setup, keys, outcomes)
            payouts = spread(payoffs + 1.0, offered.betting, count, np.nan)
            is_paid: Index = EVERY_ROW
            if not all_within(payouts, 0, math.inf):  # a void row brings its stake back
                is_paid = where(payouts == payouts)
                payouts = np.where(payouts == payouts, payouts, 1.0 if lost is None else ~lost)
            if state.stopped_at is None and len(payoffs):
                learners = self._taught(offered, rows["in_crowd"], outcomes, payoffs)
            if setup.memory_size:
                memory = offered.remembered(setup, memory, outcomes)
            books = self._paid(rows, payouts)
            log_value = setup.log_value(books)
            stops = self._may_stop and self._rule_fires(books, keys, rows, log_value)
            if state.steps:
                self._tell_rules(rows, payouts)
        steps, terms = rows.get("step"), rows.get("terms")
        event = Settled(
            offered.arrival,
            outcomes,
            None if steps is None else steps.tolist(),
            lost,
            None if terms is None else terms.copy(),
        )
        state.books, state.learners, state.memory, state.batch = books, learners, memory, None
        state.log_highest = max(state.log_highest, log_value)
        state.n_bets += int(np.count_nonzero(rows["stake"][is_paid]))
        state.n_outcomes += count
        if self._largest is not None:
            self._largest.remove(rows["number"].tolist())
        if stops:
            state.stopped_at, self._largest = state.n_outcomes - 1, None
        state.open.remove(keys)
        for key in keys if self._offers else ():
            self._offers.pop(key, None)
        state.board.n_lost += 0 if lost is None else int(lost.sum())
        self._note(event)
        history = state.board.history
        if history is not None and history.is_due(state.n_outcomes, len(state.average.steps)):
            history.add(self._point())

    def _paid(self, rows: Columns, payouts: Floats) -> list[State]:
        keeping = self._setup.keeping
        may_fail = len(payouts) > 1 or (self._may_stop and not self._setup.has_own_rule)
        books = self._setup.scratch(self._state.books, may_fail)
        if "tickets" in rows:
            return entered(keeping, books, tickets=rows["tickets"], payouts=payouts)[0]
        turns = np.zeros(len(payouts), dtype=np.int64)
        return entered(keeping, books, stakes=rows["stakes"], turns=turns, payouts=payouts)[0]

    def _tell_rules(self, rows: Columns, payouts: Floats) -> None:
        state = self._state
        for call, span in runs(rows["call"].tolist()):
            if call in state.steps and stepping.settle(
                self._setup.bettors,
                state.rules,
                state.steps[call],
                rows["weights"][span],
                payouts[span],
            ):
                del state.steps[call]

    def _taught(
        self, offered: Offered, in_crowd: Mask, outcomes: Floats, payoffs: Floats
    ) -> list[State]:
        states, outcomes = list(self._state.learners), outcomes[offered.betting]
        n_together = sum((in_crowd := in_crowd[offered.betting]).tolist())
        for k, bettor in enumerate(self._setup.bettors):
            if bettor.learner is None:
                continue
            results = payoffs if bettor.alternative is None else outcomes
            if n_together and bettor.rule is not None:  # which has staked on those rows
                if n_together == len(results):
                    continue
                results = np.where(in_crowd, np.nan, results)
            states[k] = learning.taught(bettor, states[k], offered.bets, results)
        return states

    def _log_settled_value(self, books: list[State], without: Sequence[Hashable] = ()) -> float:
        readings = read(self._setup.keeping, books, lambda: self._tickets(without))
        return self._setup.mixed([(amount, level) for _, _, amount, level in readings])

    def _rule_fires(
        self, books: list[State], keys: Sequence[Hashable], rows: Columns, log_value: float
    ) -> bool:
        assert self._setup.process.stopping is not None
        progress = Progress(
            log_value=np.array([log_value]),
            log_settled_value=np.array([self._log_settled_value(books, keys)]),
            n_outcomes=np.array([self._state.n_outcomes + len(keys)]),
            find_largest=lambda: np.array([self._largest_without(rows["number"].tolist())]),
        )
        return bool(fires(self._setup.process.stopping, progress)[0])

    def _largest_without(self, numbers: list[int]) -> float:
        if self._largest is None:
            self._largest, rows = LargestStake(), self._state.open.take(self._state.open.keys)
            self._largest.add(rows["number"].tolist(), rows["stake"].tolist())
        return self._largest.without(numbers)

    def _point(self) -> Point:
        """The figures now."""
        self._catch_up()
        setup, state = self._setup, self._state
        alpha, clock = state.question.alpha or setup.process.chosen_alpha, state.clock
        with np.errstate(all="ignore"):
            return Point(
                state.n_outcomes,
                math.nan if clock is None or clock.now is None else clock.now,
                setup.log_value(state.books),
                self._log_settled_value(setup.scratch(state.books)),
                *attrs.astuple(self._sequence_interval(alpha)),
            )

    def _rule(self, alpha: float) -> DecisionRule:
        question = self._state.question
        return DecisionRule(alpha, question.approximate, question.deadline)

    def _sequence_interval(self, alpha: float) -> Interval:
        """The latest interval of the confidence sequence that was chosen: exact or approximate."""
        average, rule = self._state.average, self._rule(alpha)
        if rule.approximate:
            return large_sample(self._state, rule).final
        with np.errstate(all="ignore"):
            return Interval(*average.standing().interval(alpha).ravel().tolist())

    def _saved_state(self) -> MonitorState:
        state = self._state
        self._catch_up()
        with np.errstate(all="ignore"):
            state.average.catch_up()
        return attrs.evolve(state, kind=state.kind if state.n_forecasts else YES_NO)

    def _resume(self, saved: MonitorState) -> None:
        self._setup, self._state = resumed(self._setup.process, saved)
        self._backlog = PendingUpdates(self._state.average, self._state.board, saved.lag)


def already_open(key: Hashable) -> ValueError:
    return ValueError(f"the key {quoted(as_given(key))} is already open; resolve or void it first")
