"""What a monitor works out once from its process."""

import copy
from collections.abc import Sequence
from typing import Generic, TypeVar

import attrs

from betcast.core import scaled_float
from betcast.core.estimand import Estimand
from betcast.core.records import clone
from betcast.core.types import State
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.mergers.base import Bookkeeping
from betcast.mergers.restarting import RestartingBankroll
from betcast.monitor.parts import Parts
from betcast.stopping import is_built_in
from betcast.strategies.bettors import Bettor, bettors_of
from betcast.strategies.portfolio import PortfolioStrategy

P = TypeVar("P", bound=Parts, covariant=True)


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
    has_own_rule: bool  #: whether its stopping rule is built in, and so cannot fail
    may_refuse: bool  #: whether a row that has passed the door can still fail to be scored

    @classmethod
    def of(cls, process: P, kind: Kind | None, lag: int) -> "Setup[P]":  # type: ignore[misc]
        process = process if kind is None else process.suited_to(kind)
        keeping = Bookkeeping.of(process.merger, process.merger.start(lag, None))
        estimand = None if kind is None else process.null.estimand(kind)
        bettors = bettors_of(process.strategy)
        has_portfolio = any(isinstance(bettor.learner, PortfolioStrategy) for bettor in bettors)
        size = 0 if kind is None else process.null.memory_size(kind)
        restarts = process.merger if isinstance(process.merger, RestartingBankroll) else None
        checks = is_built_in(process.stopping), kind != YES_NO
        return cls(process, bettors, keeping, estimand, has_portfolio, size, restarts, *checks)

    def scratch(self, books: list[State], may_fail_later: bool = True) -> list[State]:
        """Books to work on, so that a call that raises halfway leaves no trace."""
        if not self.keeping.by_steps:
            return copy.deepcopy(books)
        return [clone(book) for book in books] if may_fail_later else books

    def learners(self, covariates: Sequence[str]) -> list[State]:
        return [None if b.learner is None else b.learner.start(covariates) for b in self.bettors]

    def mixed(self, wealths: Sequence[scaled_float.ScaledFloat]) -> float:
        """The log of the bettors' wealths, weighted by their shares."""
        total = level = shares = 0.0
        for bettor, (amount, own) in zip(self.bettors, wealths, strict=True):
            total, level = scaled_float.add(total, level, bettor.share * amount, own)
            shares += bettor.share
        return scaled_float.log_of(total / shares, level)

    def log_value(self, books: list[State]) -> float:
        return self.mixed([self.keeping.glance(book)[:2] for book in books])
