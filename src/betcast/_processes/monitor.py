"""Live use: forecasts and outcomes arrive one at a time, by key."""

import copy
import math
import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from betcast._base import checks, money
from betcast._base.bets import Bet, BetError, Bets
from betcast._base.table import checked_column, covariate_label, covariate_names
from betcast._base.text import from_log, quoted
from betcast._base.types import State
from betcast._parts.mergers import steps_of
from betcast._parts.nulls import offer, payoffs, reported_score
from betcast._parts.stopping import Progress, fires
from betcast._parts.strategies import bettors_of
from betcast._processes import saving
from betcast._processes.factors import InfiniteScoreError, Interval
from betcast._processes.lessons import learned
from betcast._processes.monitor_state import MonitorState, OpenForecast
from betcast._processes.pipeline import BettingProcess
from betcast._processes.running_average import RunningAverage, row_terms


def _single(name: str, value: object) -> float:
    """One value of the data keyword `name`, checked as in an array run."""
    if isinstance(value, int | float) and (
        value in (0, 1) or (0 < value < 1 and name not in {"outcomes", "condition"})
    ):
        return float(value)
    array = checked_column(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got {quoted(value)}")
    return float(array)


def _scratch(part: object, states: State) -> State:
    """States to work on, so that a part that raises halfway leaves no trace.

    The built-in parts raise before they change anything.
    """
    return states if type(part).__module__.startswith("betcast.") else copy.deepcopy(states)


class Monitor:
    """A `BettingProcess` at work: outcomes may come in any order, with any delay.

    Get one from `BettingProcess.monitor`. Its figures count open bets as lost, so they may be
    acted on at any time, and they equal those of `run` on the same events. A call that raises
    leaves it as it was. It remembers the open forecasts only. Use it from one thread at a time.

    Examples:
        >>> import betcast as bc
        >>> monitor = bc.BettingProcess(strategy=bc.FixedFraction(0.5)).monitor()
        >>> monitor.forecast("match-17", benchmark=0.3, challenger=0.5)
        >>> monitor.e_value
        0.5
        >>> monitor.resolve("match-17", 1)
        >>> monitor.e_value
        1.75
    """

    def __init__(self, process: BettingProcess, *, lag: int = 1) -> None:
        checks.instance("process", process, BettingProcess)
        lag = checks.whole("lag", lag)
        self._process, self._score = process, reported_score(process.null)
        self._bettors = bettors_of(process.strategy)
        self._read = steps_of(process.merger)[2]
        self._state = MonitorState(
            lag=lag,
            books=[process.merger.start(lag, None) for _ in self._bettors],
            learners=[None] * len(self._bettors),
            average=RunningAverage.start(self._score, lag),
        )

    def forecast(
        self,
        key: Hashable,
        *,
        benchmark: float | None,
        challenger: float | None,
        condition: bool | None = True,
        covariates: Mapping[str, float | None] | None = None,
        batch: Hashable = None,
    ) -> None:
        """Place the bet on an event, before its outcome is known.

        Args:
            key: Names the event until it settles. To be saved it must be a string, a number,
                a date, a UUID or a tuple of these.
            benchmark: The benchmark's probability. With None or NaN there is no bet.
            challenger: The challenger's.
            condition: With False there is no bet.
            covariates: Further numbers, under the same names in every forecast.
            batch: A label, such as the day. Forecasts that follow each other with the same
                label and no outcome in between count as issued together, which makes
                `average` narrower.
        """
        state, merger = self._state, self._process.merger
        if key in state.open:
            raise ValueError(f"the key {quoted(key)} is already open; resolve or void it first")
        p, q = _single("benchmark", benchmark), _single("challenger", challenger)
        wanted = _single("condition", condition) == 1 and not math.isnan(p + q)
        known = self._covariates(covariates)
        learners = state.learners
        if state.covariates is None:
            learners = [
                b.learner.start(tuple(known)) if b.learner is not None else None
                for b in self._bettors
            ]
        joins = batch is not None and bool(batch == state.batch)
        with np.errstate(all="ignore"):
            terms = row_terms(self._score, p, q) if wanted else None
            bet, stakes = None, [0.0] * len(self._bettors)
            try:
                if wanted and not self.stopped:
                    columns = {name: np.array([value]) for name, value in known.items()}
                    ps, qs = np.array([p]), np.array([q])
                    bets, _ = offer(self._process.null, ps, qs, np.array([True]), columns)
                    if len(bets):
                        bet = Bet(p, q, bets.boundary.item(), known)
                        pairs = zip(self._bettors, learners, strict=True)
                        stakes = [bettor.stake(bets, bet, own) for bettor, own in pairs]
            except BetError as error:
                raise error.at(f" at key {quoted(key)}") from None
            books, turn = _scratch(merger, state.books), state.n_forecasts % state.lag
            tickets = [merger.place(*pair, turn) for pair in zip(books, stakes, strict=True)]
            step = state.average.open(terms, joins)
        state.open[key] = OpenForecast(bet, max(stakes), tickets, terms, step)
        state.books, state.learners, state.covariates = books, learners, tuple(known)
        state.batch = batch
        state.n_forecasts += 1

    def _covariates(self, covariates: Mapping[str, float | None] | None) -> dict[str, float]:
        names = covariate_names(covariates)
        if self._state.covariates not in (None, names):
            raise ValueError(
                f"covariates must have the names of the first forecast, {self._state.covariates}, "
                f"got {names}; pass None for a missing value"
            )
        return {name: _single(covariate_label(name), (covariates or {})[name]) for name in names}

    def resolve(self, key: Hashable, outcome: int | bool) -> None:
        """Settle the bet on `key`, whose outcome is 0 or 1."""
        value = _single("outcomes", outcome)
        if math.isnan(value):
            raise ValueError(f"outcome must be 0 or 1, got {outcome}; use void if there is none")
        self._settle(key, value)

    def void(self, key: Hashable) -> None:
        """Take back the stake on `key`, which will have no outcome.

        This is valid only if going missing does not depend on the outcome. Where a yes comes
        sooner than a no, never void a forecast for being late.
        """
        self._settle(key, math.nan)

    def _settle(self, key: Hashable, outcome: float) -> None:
        state, process = self._state, self._process
        if key not in state.open:
            raise UnknownKeyError(
                f"the key {quoted(key)} is not open; it has had no forecast, or has settled"
            )
        entry, learners, payout = state.open[key], state.learners, 1.0
        with np.errstate(all="ignore"):
            if entry.bet is not None and not math.isnan(outcome):
                payoff = self._payoff(key, entry.bet, outcome)
                payout = payoff + 1
                if not self.stopped:
                    learners = self._taught(entry.bet, outcome, payoff)
            books = _scratch(process.merger, state.books)
            if process.stopping is not None and books is state.books:
                books = [list(book) for book in books]  # the rule may yet raise
            for book, ticket in zip(books, entry.tickets, strict=True):
                process.merger.settle(book, ticket, payout)
            log_value = self._log_value(books)
            stops = not self.stopped and self._rule_fires(books, entry, log_value)
            state.average.settle(entry.step, entry.terms, outcome)
        del state.open[key]
        state.books, state.learners, state.batch = books, learners, None
        state.log_highest = max(state.log_highest, log_value)
        state.n_bets += entry.largest_stake > 0 and not math.isnan(outcome)
        if stops:
            state.stopped_at = state.n_outcomes
        state.n_outcomes += 1

    def _payoff(self, key: Hashable, bet: Bet, outcome: float) -> float:
        p, q, kappa, y = np.array([[bet.benchmark], [bet.challenger], [bet.boundary], [outcome]])
        bets = Bets(p, q, kappa, {name: np.array([x]) for name, x in bet.covariates.items()})
        try:
            return payoffs(self._process.null, bets, y).item()
        except BetError as error:
            raise error.at(f" at key {quoted(key)}") from None

    def _taught(self, bet: Bet, outcome: float, payoff: float) -> list[State]:
        return [
            None
            if b.learner is None
            else learned(
                b.learner, _scratch(b.learner, state), bet, outcome if b.learns_outcomes else payoff
            )
            for b, state in zip(self._bettors, self._state.learners, strict=True)
        ]

    def _rule_fires(self, books: list[State], settling: OpenForecast, log_value: float) -> bool:
        if self._process.stopping is None:
            return False

        def others() -> Any:
            return (entry for entry in self._state.open.values() if entry is not settling)

        at_cost = [
            money.log_of(*self._read(book, (entry.tickets[k] for entry in others()))[2:])
            for k, book in enumerate(books)
        ]
        progress = Progress(
            log_value=np.array([log_value]),
            log_settled_value=np.array([self._mixed(at_cost)]),
            n_outcomes=np.array([self._state.n_outcomes + 1]),
            find_largest=lambda: np.array([max((e.largest_stake for e in others()), default=0.0)]),
        )
        return bool(fires(self._process.stopping, progress)[0])

    def _mixed(self, log_values: list[float]) -> float:
        """The log of the bettors' wealths, weighted by their shares."""
        top = max(log_values)
        if math.isinf(top):
            return top
        pairs = zip(self._bettors, log_values, strict=True)
        total = sum(bettor.share * math.exp(value - top) for bettor, value in pairs)
        return top + math.log(total / sum(bettor.share for bettor in self._bettors))

    def _log_value(self, books: list[State]) -> float:
        return self._mixed([self._process.merger.log_value(book) for book in books])

    @property
    def process(self) -> BettingProcess:
        """The process that is being monitored."""
        return self._process

    @property
    def log_e_value(self) -> float:
        """The log of the e-process now, with open bets counted as lost."""
        return self._log_value(self._state.books)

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
        return tuple(self._state.open)

    def average(self, alpha: float = 0.05) -> Interval:
        """The latest interval of `confidence_sequence`, in the null's score or else Brier's.

        It covers the forecasts that have settled, a batch counting once all of it has, and it
        goes on after the stopping rule has fired.

        Raises:
            ValueError: If a forecast could have had an infinite score.
        """
        alpha = checks.level(alpha)
        if self._state.average.infinite:
            raise InfiniteScoreError.of(self._score, " on some rows")
        with np.errstate(all="ignore"):
            return self._state.average.interval(alpha)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor as JSON. The file is replaced whole or not at all."""
        saving.write(path, self._process, self._state)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, process: BettingProcess | None = None
    ) -> "Monitor":
        """Resume a saved monitor exactly. Nothing that the file names is imported or run.

        Args:
            path: A file that `save` wrote.
            process: The process that was saved. Needed only if it has parts of your own.

        Raises:
            ValueError: If the file is damaged, foreign or too new, or `process` differs from it.
        """
        process, state = saving.read(path, process)
        monitor = cls(process, lag=state.lag)
        monitor._state = state
        return monitor

    def __repr__(self) -> str:
        evidence = f"e={from_log(self.log_e_value)}, p={self.p_value:.2g}"
        bets = f"{self.n_bets} settled, {len(self._state.open)} open"
        return f"<Monitor {evidence}, {bets}{', stopped' if self.stopped else ''}>"


class UnknownKeyError(KeyError, ValueError):
    """A key that is not open."""

    __str__ = ValueError.__str__
