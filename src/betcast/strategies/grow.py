"""The growth-optimal stake."""

import attrs

from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.types import Floats
from betcast.strategies.alternatives import Alternative
from betcast.strategies.base import BettingStrategy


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
