"""Alternatives: the event probability that the bettor believes."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from betcast._base import checks
from betcast._base.bets import Bets
from betcast._base.types import Floats
from betcast._parts.learner import Learner


class Alternative(ABC):
    """A belief η about the event probability, for `GROW` to bet on.

    Subclasses write `probability`. The contract: each value depends on its own bet alone,
    since later forecasts can give earlier outcomes away. A wrong belief costs power, never
    validity. Test it with `betcast.testing.check_strategy(GROW(alternative))`.
    """

    @abstractmethod
    def probability(self, bets: Bets) -> Floats:
        """η in [0, 1] for each bet."""


class AdaptiveAlternative(Learner, Alternative):
    """An alternative that learns from outcomes, each handed over only when it is due.

    Subclasses write `start`, `choose` and `learn`. The contract: all that changes lives in the
    state, and none of it on `self`.
    """

    def probability(self, bets: Bets) -> Floats:
        """η for each bet before anything is learned. A process calls `choose` instead."""
        return self._first_choices(bets)


@attrs.frozen
class ConvexAlternative(Alternative):
    """η = (1 − w) p + w q. The paper's case study takes w = 0.75.

    Args:
        w: The weight on the challenger, in [0, 1]. Under the Brier score, 0.5 or less lies
            inside the null, so that nothing is staked.
    """

    w: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1))

    def probability(self, bets: Bets) -> Floats:
        belief = self.w * bets.challenger
        belief += (1 - self.w) * bets.benchmark
        return belief


@attrs.frozen
class BoundaryAlternative(Alternative):
    """η = κ + w (q − κ): part of the way from the boundary to the challenger.

    Args:
        w: How far, in [0, 1]. Below 1, the stake never exceeds w.
    """

    w: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1))

    def probability(self, bets: Bets) -> Floats:
        return bets.boundary + self.w * (bets.challenger - bets.boundary)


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
        given = bets.covariates[self.name]
        return np.where(np.isnan(given), bets.boundary, given)
