"""What a monitor works out once from its process."""

import copy
import math
from collections.abc import Sequence
from typing import Generic, TypeVar

import attrs

from betcast.core import money
from betcast.core.estimand import Estimand
from betcast.core.records import clone
from betcast.core.types import State
from betcast.forecasts.base import Kind
from betcast.mergers.base import Bookkeeping
from betcast.mergers.restarting import RestartingBankroll
from betcast.monitor.parts import Parts
from betcast.strategies.bettors import Bettor, bettors_of
from betcast.strategies.portfolio import PortfolioStrategy

P = TypeVar("P", bound=Parts)


@attrs.frozen
class Setup(Generic[P]):
    """All that follows from the process and the kind of its forecasts."""

    process: P
    bettors: list[Bettor]
    keeping: Bookkeeping
    estimand: Estimand | None
    has_portfolio: bool
    memory_size: int
    restarts: RestartingBankroll | None

    @classmethod
    def of(cls, process: P, kind: Kind | None, lag: int) -> "Setup[P]":
        process = process if kind is None else process.suited_to(kind)
        keeping = Bookkeeping.of(process.merger, process.merger.start(lag, None))
        estimand = None if kind is None else process.null.estimand(kind)
        bettors = bettors_of(process.strategy)
        has_portfolio = any(isinstance(bettor.learner, PortfolioStrategy) for bettor in bettors)
        size = 0 if kind is None else process.null.memory_size(kind)
        restarts = process.merger if isinstance(process.merger, RestartingBankroll) else None
        return cls(process, bettors, keeping, estimand, has_portfolio, size, restarts)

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
