"""The base classes of strategies."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.types import Floats
from betcast.strategies.learner import Learner, StepLearner, first_choices


class BettingStrategy(ABC):
    """Picks the fraction λ in [0, 1] to stake. The engine checks it and settles the bet.

    Subclasses write `stake`. The contract: each stake depends on its own bet alone. Other rows
    of `bets` are off limits, since later forecasts can give earlier outcomes away. To use the
    past, subclass `AdaptiveStrategy`; to see the wealth, or all the bets that are issued together,
    `PortfolioStrategy`. Test it with `betcast.testing.check_strategy`.
    """

    @abstractmethod
    def stake(self, bets: Bets) -> Floats:
        """Return λ for each bet."""


class AdaptiveStrategy(Learner, BettingStrategy):
    """A strategy that learns from payoffs. It is told each only once that bet has settled.

    Subclasses write `start`, `choose` and `learn`. The contract: all that changes lives in the
    state, and none of it on `self`.
    """

    def stake(self, bets: Bets) -> Floats:
        """Return λ for each bet before anything is learned.

        A process calls `choose` instead, unless a subclass has overridden this method but not
        `choose`.
        """
        return first_choices(self, bets)


class CompiledStrategy(StepLearner, AdaptiveStrategy):
    """An `AdaptiveStrategy` that large jobs compile, with the extra `fast`.

    Subclasses write `start`, which returns a `Record`, `choose_step` and `learn_step`, and
    `features` if the stake depends on the bet. The two `*_step` methods are kernels. They may use
    arithmetic, `math`, loops, and the numbers that are attributes of `self`, `state` and `bet`. If
    numba cannot compile them, they run in Python, with a warning.
    """


@attrs.frozen
class FixedFraction(BettingStrategy):
    """The same λ on every bet: the e-value of Henzi & Ziegel (2022), Theorem 3.1.

    Args:
        fraction: λ, in [0, 1]. At 1, a single lost bet loses everything.
    """

    fraction: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1))

    def stake(self, bets: Bets) -> Floats:
        return np.full(len(bets), self.fraction)
