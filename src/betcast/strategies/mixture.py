"""Several strategies, each with a share of the wealth."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.types import Floats
from betcast.strategies.base import BettingStrategy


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

    The evidence is never below any one strategy's evidence times its share. Mixtures may be nested.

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

    def parts(self, share: float = 1.0) -> list[tuple[BettingStrategy, float]]:
        """Return the strategies that have any weight, each with its part of `share`."""
        weights = self.weights or [1.0] * len(self.strategies)
        weights = [weight / max(weights) for weight in weights]
        pairs = zip(self.strategies, weights, strict=True)
        return [(part, share * weight / math.fsum(weights)) for part, weight in pairs if weight > 0]

    def stake(self, bets: Bets) -> Floats:
        """Return the share of all the wealth that each bet would get if it were the first."""
        return np.minimum(sum(share * part.stake(bets) for part, share in self.parts()), 1.0)
