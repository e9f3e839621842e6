"""The strategies that are used when none is given. `benchmarks/power.py` measures them.

None ever stakes everything, so no single outcome can end the test.
"""

import attrs

from betcast.core.types import BetStyle
from betcast.strategies.alternatives import BoundaryAlternative
from betcast.strategies.base import BettingStrategy, FixedFraction
from betcast.strategies.grow import GROW
from betcast.strategies.learned_alternative import LearnedAlternative
from betcast.strategies.mixture import Mixture
from betcast.strategies.stake_learners import AGRAPA, ScaledAGRAPA

#: For yes/no bets. On others it stands for their own default.
DEFAULT_STRATEGY = Mixture(
    [
        GROW(BoundaryAlternative(0.95)),  # the challenger is about right
        GROW(BoundaryAlternative(0.3)),  # it is too bold, or payoffs come in runs
        GROW(BoundaryAlternative(0.08)),  # it is barely better
        GROW(LearnedAlternative()),  # it is better in some situations only, or timid
        AGRAPA(),  # it points the right way, but hardly moves
    ],
    [7, 4, 1, 3, 1],
)

_DEFAULTS: dict[BetStyle, Mixture] = {
    "boundary": DEFAULT_STRATEGY,
    "belief": Mixture(
        [
            GROW(BoundaryAlternative(0.95)),
            GROW(BoundaryAlternative(0.3)),
            GROW(BoundaryAlternative(0.08)),
            ScaledAGRAPA(by="kelly"),
            AGRAPA(),
        ],
    ),
    "payoffs": Mixture(
        [FixedFraction(0.4), FixedFraction(0.1), AGRAPA(), ScaledAGRAPA(by="scale")]
    ),
}


def suited(strategy: BettingStrategy, style: BetStyle) -> BettingStrategy:
    """`strategy`, with the default for bets of this style wherever it holds the default."""
    if style == "boundary" or not isinstance(strategy, Mixture):
        return strategy
    if strategy == DEFAULT_STRATEGY:
        return _DEFAULTS[style]
    parts = [suited(part, style) for part in strategy.strategies]
    is_same = all(new is old for new, old in zip(parts, strategy.strategies, strict=True))
    return strategy if is_same else attrs.evolve(strategy, strategies=parts)
