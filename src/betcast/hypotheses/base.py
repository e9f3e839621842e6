"""The base class of null hypotheses."""

from abc import ABC
from collections.abc import Mapping
from typing import ClassVar, Self

import attrs
import numpy as np

from betcast.core.belief import Belief
from betcast.core.bets import Bets, per_bet
from betcast.core.columns import all_within, spread, where
from betcast.core.errors import RowError, refuse_rows
from betcast.core.estimand import Estimand
from betcast.core.overrides import overrides
from betcast.core.types import Array, BetStyle, Floats, Mask, Range, Term
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.scores.binary import Brier
from betcast.scores.difference import ScoreDifference

ABOVE_0, BELOW_1 = np.nextafter([0.0, 1.0], 0.5).tolist()
_BRIER = ScoreDifference(YES_NO, Brier())


@attrs.frozen(eq=False, kw_only=True)
class Offer:
    """What a null makes of some rows, before their outcomes are known.

    Args:
        where: True on the rows that have a bet; by default all of them.
        terms: Arrays with an entry for each row, which become attributes of the bets. One named
            `scale` tells strategies what a payoff of 1 stands for.
    """

    where: Mask | None = None
    terms: Mapping[str, Term] = attrs.field(factory=dict)


class NullHypothesis(ABC):  # noqa: B024 (a subclass writes one of two methods)
    """A claim about every row, as a bet that cannot expect to win if the claim is true.

    Subclasses write `payoff`, and name in `roles` the forecasts that they take. They may add
    `offer` and `belief`. A claim about two yes/no forecasts needs `boundary` alone.

    The contract: under the null, and given all that is known at issue, each payoff has an
    expectation of at most 0. It depends on its own row alone. Test it with
    `betcast.testing.check_null`.

    Attributes:
        roles: The keywords under which `run` and a monitor take forecasts, all of one kind. The
            kind says what outcomes are; with no roles they are numbers.
    """

    roles: ClassVar[tuple[str, ...]] = ("benchmark", "challenger")

    def offer(self, rows: Bets) -> Offer:
        """Which of the rows have a bet, and on what terms. None of them lacks a forecast."""
        if not self._has_boundary:
            return Offer()
        p, q = rows.benchmark, rows.challenger
        unequal, source = where(p != q), f"{type(self).__name__}.boundary"
        ps, qs = p[unequal], q[unequal]
        try:
            found = per_bet(self.boundary(ps, qs), len(ps), source) if len(ps) else ps
        except RowError as error:
            raise error.among(unequal) from None
        kappa = spread(found, unequal, len(p), np.nan)
        if all_within(kappa, ABOVE_0, BELOW_1):
            return Offer(terms={"boundary": kappa})
        refuse_rows(
            (kappa < 0) | (kappa > 1),
            lambda at: f"{source} must lie in [0, 1], got {kappa[at]:g}",
            "return NaN to offer no bet",
        )
        # A boundary at the far end leaves no probability outside the null. Adding 0 mends −0.0.
        return Offer(where=~np.isnan(kappa) & (kappa != (q > p)), terms={"boundary": kappa + 0.0})

    def payoff(self, bets: Bets, outcomes: Array) -> Floats:
        """The gain x per unit staked: at least −1, with E[x] ≤ 0 under the null.

        No outcome is missing, and a class is given by its place among the labels. With a
        `boundary`, x is (y − κ) / κ for a bet on the event and (κ − y) / (1 − κ) for one against
        it, and infinite if what the null calls impossible happens.
        """
        return bets.yes_no_payoffs(outcomes)

    def belief(self, bets: Bets) -> Belief | None:
        """What the bets would pay if the null were wrong in the way that you suspect.

        It gives strategies a Kelly stake. Yes/no bets have the challenger's without this.
        """
        return None

    def memory_size(self, kind: Kind) -> int:
        """For a null that learns what to bet on: the length of a `lesson`."""
        return 0

    def lesson(self, rows: Bets, outcomes: Array) -> Floats:
        """What each outcome teaches, as `memory_size` numbers for each row.

        `offer` then finds in `rows.memory` the sum of the lessons that were known at each issue.
        """
        raise NotImplementedError(f"{type(self).__name__} has a memory_size, but no lesson")

    def boundary(self, benchmark: Floats, challenger: Floats) -> Floats:
        """For yes/no forecasts that differ: κ in [0, 1], or NaN to offer no bet.

        The null is that the event's probability is at most κ where the challenger's forecast is
        the higher one, and at least κ where it is the lower one.
        """
        raise NotImplementedError(f"{type(self).__name__} has no yes/no boundary")

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        """In words, given the forecasters' names: the hypothesis, and what its rejection shows.

        The names are those of the first two roles, and empty if there are fewer.
        """
        whom = f" for {benchmark}" * bool(benchmark) + f" against {challenger}" * bool(challenger)
        return f"{type(self).__name__} holds{whom} on every row", "it fails on at least some rows"

    def possible_outcomes(self) -> Range | None:
        """The least and the greatest possible outcome, if it claims any. Others are refused."""
        return None

    @property
    def _has_boundary(self) -> bool:
        return overrides(self, NullHypothesis, "boundary")

    def suited_to(self, kind: Kind) -> Self:
        """This null as it applies to a kind of forecast. Raises if it does not."""
        name = type(self).__name__
        if not self._has_boundary and not overrides(self, NullHypothesis, "payoff"):
            raise TypeError(f"{name} must have a payoff, or a boundary for yes/no forecasts")
        if self._has_boundary and kind != YES_NO:
            raise ValueError(f"{name} is for {YES_NO.words}, got {kind.words}; name a score")
        return self

    def bet_style(self, kind: Kind) -> BetStyle:
        """What its bets tell a strategy, which decides the default one."""
        if self._has_boundary:
            return "boundary"
        return "belief" if overrides(self, NullHypothesis, "belief") else "payoffs"

    def estimand(self, kind: Kind) -> Estimand | None:
        """The quantity whose average is reported beside the test."""
        return _BRIER if self._has_boundary else None
