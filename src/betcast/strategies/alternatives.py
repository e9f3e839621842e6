"""Alternatives, which state the event probability that the bettor believes, and `GROW`."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.bets import Bets, fractions
from betcast.core.messages import InputError, Wording
from betcast.core.overrides import overrides
from betcast.core.types import Floats
from betcast.strategies.base import BettingStrategy
from betcast.strategies.learner import Learner, first_choices


class Alternative(ABC):
    """A belief η about the event probability, for `GROW` to bet on.

    Subclasses write `probability`. The contract: each value depends on its own bet alone,
    since later forecasts can give earlier outcomes away. A wrong belief costs power, never
    validity. Test it with `betcast.testing.check_strategy(GROW(alternative))`.
    """

    @abstractmethod
    def probability(self, bets: Bets) -> Floats:
        """η in [0, 1] for each yes/no bet."""

    def optimal_stake(self, bets: Bets) -> Floats:
        """The stakes that `GROW` places."""
        refuse_other_bets(self, bets)
        return stakes_for(self, bets, self.probability(bets))


@attrs.frozen
class GROW(BettingStrategy):
    """The stake that makes the log of wealth grow fastest if the alternative is right.

    On a yes/no bet, λ = (η − κ) / (1 − κ) on the event and (κ − η) / κ against it, and 0 where η
    lies inside the null. The e-value is then the likelihood ratio of η to κ (Henzi & Ziegel,
    Theorem 3.2). `BoundaryAlternative` and `ConvexAlternative` also serve other bets.

    Args:
        alternative: The belief η.
    """

    alternative: Alternative = attrs.field(validator=checks.is_a(Alternative))

    def stake(self, bets: Bets) -> Floats:
        return self.alternative.optimal_stake(bets)


def refuse_other_bets(alternative: Alternative, bets: Bets) -> None:
    """Raise unless the bets are on a yes/no event."""
    if bets.boundary is None:
        raise InputError(
            "{name} gives the probability of a yes/no event, and these bets are on none; {fix}",
            name=type(alternative).__name__,
            fix=Wording(
                "use the default strategy, or GROW(BoundaryAlternative(w))",
                "drop --alternative",
            ),
        )


def stakes_for(alternative: Alternative, bets: Bets, probabilities: object) -> Floats:
    """Check the `probabilities` that `alternative` returned, and give their Kelly stakes."""
    return bets.yes_no_stakes(fractions(probabilities, len(bets), alternative, "probability"))


class AdaptiveAlternative(Learner, Alternative):
    """An alternative that learns from outcomes, each handed over only when it is due.

    Subclasses write `start`, `choose` and `learn`. The contract: all that changes lives in the
    state, and none of it on `self`.
    """

    def probability(self, bets: Bets) -> Floats:
        """η for each bet before anything is learned. A process calls `choose` instead."""
        return first_choices(self, bets)


@attrs.frozen
class ConvexAlternative(Alternative):
    """η = (1 − w) p + w q. The paper's case study takes w = 0.75.

    For classes, quantiles and ensembles it is that mixture of the two forecasters' laws.

    Args:
        w: The weight on the challenger, in [0, 1]. Under the Brier score, 0.5 or less lies
            inside the null, so that nothing is staked.
    """

    w: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1))

    def probability(self, bets: Bets) -> Floats:
        belief: Floats = self.w * bets.challenger
        belief += (1 - self.w) * bets.benchmark
        return belief

    def optimal_stake(self, bets: Bets) -> Floats:
        benchmark = bets.terms.get("benchmark_belief")
        if benchmark is not None and not overrides(self, ConvexAlternative, "probability"):
            return np.asarray(benchmark.mixed_with(bets.belief, self.w).kelly)
        return super().optimal_stake(bets)


@attrs.frozen
class BoundaryAlternative(Alternative):
    """η = κ + w (q − κ): part of the way from the boundary to the challenger.

    The stake is w times the Kelly stake λ*. That rule also serves any other bet that has a belief.

    Args:
        w: How far, in [0, 1]. Below 1, the stake never exceeds w.
    """

    w: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1))

    def probability(self, bets: Bets) -> Floats:
        return np.asarray(bets.boundary + self.w * (bets.challenger - bets.boundary))

    def optimal_stake(self, bets: Bets) -> Floats:
        if overrides(self, BoundaryAlternative, "probability"):
            return super().optimal_stake(bets)
        return self.w * bets.kelly


@attrs.frozen
class GivenAlternative(Alternative):
    """η is a covariate. Where it is missing, nothing is staked.

    Args:
        name: Its key in `covariates`.
    """

    name: str = attrs.field(validator=checks.is_a(str))

    def probability(self, bets: Bets) -> Floats:
        if self.name not in bets.covariates:
            raise ValueError(
                f"GivenAlternative needs the covariate {self.name!r}, got "
                f"{list(bets.covariates)}; pass covariates={{{self.name!r}: ...}}"
            )
        eta = bets.covariates[self.name]
        return np.where(np.isnan(eta), bets.boundary, eta)
