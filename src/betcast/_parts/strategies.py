"""Betting strategies: the fraction of wealth to stake."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from betcast._base import checks
from betcast._base.bets import Bet, BetError, Bets
from betcast._base.types import Floats, State
from betcast._parts.alternatives import Alternative, BoundaryAlternative, ConvexAlternative
from betcast._parts.learner import Learner
from betcast._parts.nulls import per_bet


class BettingStrategy(ABC):
    """Picks the fraction λ in [0, 1] to stake. The framework checks it and does the paying.

    Subclasses write `stake`. The contract: each stake depends on its own bet alone. Other rows
    of `bets` are off limits, since later forecasts can give earlier outcomes away; to use the
    past, subclass `AdaptiveStrategy`. Test it with `betcast.testing.check_strategy`.
    """

    @abstractmethod
    def stake(self, bets: Bets) -> Floats:
        """λ for each bet."""


class AdaptiveStrategy(Learner, BettingStrategy):
    """A strategy that learns from payoffs, each handed over only when it is due.

    Subclasses write `start`, `choose` and `learn`. The contract: all that changes lives in the
    state, and none of it on `self`.
    """

    def stake(self, bets: Bets) -> Floats:
        """λ for each bet before anything is learned. A process calls `choose` instead."""
        return self._first_choices(bets)


def in_unit_interval(values: object, count: int, part: object) -> Floats:
    """The stakes or probabilities that `part` returned, checked."""
    what = "stake" if isinstance(part, BettingStrategy) else "probability"
    array = per_bet(values, count, type(part).__name__)
    if count and not (array.min() >= 0 and array.max() <= 1):
        bad = int(np.flatnonzero(~((array >= 0) & (array <= 1)))[0])
        fault = f"the {what} from {type(part).__name__} must lie in [0, 1], got {array[bad]:g}"
        remedy = "return 0 for no bet" if what == "stake" else "use the 0 to 1 scale"
        raise BetError(bad, fault, remedy)
    return array


@attrs.frozen
class FixedFraction(BettingStrategy):
    """The same λ on every bet: the e-value of Henzi & Ziegel (2022), Theorem 3.1.

    Args:
        fraction: λ, in [0, 1]. At 1, a single lost bet loses everything.
    """

    fraction: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1))

    def stake(self, bets: Bets) -> Floats:
        return np.full(len(bets), self.fraction)


@attrs.frozen
class GROW(BettingStrategy):
    """The stake that makes the log of wealth grow fastest if the alternative is right.

    λ = (η − κ) / (1 − κ) on the event and (κ − η) / κ against it, and 0 where η lies inside the
    null. The e-value is then the likelihood ratio of η to κ (Henzi & Ziegel, Theorem 3.2).

    Args:
        alternative: The belief η.
    """

    alternative: Alternative = attrs.field(validator=checks.is_a(Alternative))

    def stake(self, bets: Bets) -> Floats:
        return self._stake_on(bets, self.alternative.probability(bets))

    def _stake_on(self, bets: Bets, belief: object) -> Floats:
        stakes: Floats = _kelly(bets, in_unit_interval(belief, len(bets), self.alternative))
        return np.maximum(stakes, 0.0, out=stakes)


def _kelly(bets: Bet | Bets, belief: Any) -> Any:
    """The GROW stake, but negative inside the null."""
    stakes = belief - bets.boundary
    stakes /= bets._headroom
    return stakes


def _strategies(values: Iterable[BettingStrategy]) -> tuple[BettingStrategy, ...]:
    strategies = checks.sequence("strategies", values)
    if not strategies:
        raise ValueError("strategies must hold at least one strategy, got none")
    for index, strategy in enumerate(strategies):
        checks.instance(f"strategies[{index}]", strategy, BettingStrategy)
    return strategies


@attrs.frozen
class Mixture(BettingStrategy):
    """Splits the initial wealth among strategies, lets each bet on its own, and adds them up.

    The evidence is never below any strategy's own times its share. Mixtures nest.

    Args:
        strategies: The strategies.
        weights: Their shares, relative to their sum; equal by default.

    Examples:
        >>> import betcast as bc
        >>> k5 = bc.Mixture([bc.GROW(bc.BoundaryAlternative(j / 6)) for j in range(1, 6)])
    """

    strategies: tuple[BettingStrategy, ...] = attrs.field(converter=_strategies)
    weights: tuple[float, ...] | None = attrs.field(default=None, converter=checks.weights)

    def __attrs_post_init__(self) -> None:
        if self.weights is not None and len(self.weights) != len(self.strategies):
            raise ValueError(
                f"weights must have one entry per strategy, {len(self.strategies)}, "
                f"got {len(self.weights)}"
            )

    def stake(self, bets: Bets) -> Floats:
        """The share of all the wealth that each bet would get if it were the first."""
        stakes = sum(bettor.share * bettor.strategy.stake(bets) for bettor in bettors_of(self))
        return np.minimum(stakes, 1.0)


@attrs.frozen
class Bettor:
    """A strategy that is no mixture, with its share of the initial wealth."""

    strategy: BettingStrategy
    share: float
    learner: Learner | None

    @property
    def learns_outcomes(self) -> bool:
        """Whether the learner is an alternative, rather than the strategy itself."""
        return isinstance(self.learner, Alternative)

    def stakes(self, bets: Bets, choices: object = None) -> Floats:
        """The checked stakes, given what the learner chose if there is one."""
        strategy = self.strategy
        if self.learner is None:
            choices = strategy.stake(bets)
            if type(strategy) is GROW:  # a checked probability gives a stake in range
                return choices
        elif isinstance(strategy, GROW):
            return strategy._stake_on(bets, choices)
        return in_unit_interval(choices, len(bets), strategy)

    def stake(self, bets: Bets, bet: Bet, state: State) -> float:
        """The checked stake on a single bet, given in both forms. Floats are much the quicker."""
        choice: Any = None if self.learner is None else self.learner.choose(state, bet)
        grows = type(self.strategy) is GROW
        belief: Any = getattr(self.strategy, "alternative", None)
        if grows and type(belief) in {BoundaryAlternative, ConvexAlternative}:
            choice = belief.probability(bet)
        if type(choice) is float and 0 <= choice <= 1:
            if grows:
                return max(float(_kelly(bet, choice)), 0.0)
            if not self.learns_outcomes:
                return choice
        return self.stakes(bets, choice).item()


def bettors_of(strategy: BettingStrategy, share: float = 1.0) -> list[Bettor]:
    """The bettors that a strategy consists of, with nested mixtures laid flat."""
    if isinstance(strategy, Mixture):
        weights = strategy.weights or [1.0] * len(strategy.strategies)
        weights = [weight / max(weights) for weight in weights]
        return [
            bettor
            for part, weight in zip(strategy.strategies, weights, strict=True)
            if weight > 0
            for bettor in bettors_of(part, share * weight / math.fsum(weights))
        ]
    part = strategy.alternative if isinstance(strategy, GROW) else strategy
    if (
        part is not strategy
        and isinstance(part, Learner)
        and type(strategy).stake is not GROW.stake
    ):
        raise TypeError(
            f"{type(strategy).__name__} overrides GROW.stake, which a learning alternative would "
            "bypass; change the alternative's `choose` instead"
        )
    return [Bettor(strategy, share, part if isinstance(part, Learner) else None)]
