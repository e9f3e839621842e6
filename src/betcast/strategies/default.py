"""The strategies that are used when none is given. `nox -s power` measures them.

None ever stakes everything, so no single outcome can end the test.
"""

from collections.abc import Sequence

import attrs

from betcast.core.types import BetStyle
from betcast.strategies.alternatives import BoundaryAlternative
from betcast.strategies.base import BettingStrategy, FixedFraction
from betcast.strategies.batch import BatchStrategy
from betcast.strategies.batch_shares import FixedShares, KellyShares, LearnedShares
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

_STEADY = ScaledAGRAPA(by="scale", prior_multiple=0.12, prior_weight=1e9)
_DEFAULTS: dict[BetStyle, Mixture] = {
    "boundary": DEFAULT_STRATEGY,
    "belief": Mixture(
        [
            GROW(BoundaryAlternative(0.95)),  # the challenger's law is about right
            GROW(BoundaryAlternative(0.3)),  # it is too sure
            ScaledAGRAPA(by="kelly", prior_multiple=0.6, prior_weight=20),  # or off by any factor
            ScaledAGRAPA(by="scale"),  # it misleads, but the challenger is better
            _STEADY,  # barely better
        ],
        [5, 2, 3, 4, 2],
    ),
    "learned belief": Mixture(
        [
            GROW(BoundaryAlternative(1)),  # the null's belief is a Bayes mixture already
            GROW(BoundaryAlternative(0.3)),  # payoffs come in runs
        ],
        [15, 1],
    ),
    "payoffs": Mixture(
        [
            FixedFraction(0.9),  # the bound is loose, so payoffs are small
            FixedFraction(0.3),  # the challenger wins small differences as often as large ones
            AGRAPA(),  # or by another margin
            ScaledAGRAPA(by="scale", prior_multiple=0.7),  # it is clearly better
            _STEADY,  # barely better
        ],
        [1, 1, 1, 8, 5],
    ),
}


_FIXED = (KellyShares(0.95, 0.9), KellyShares(0.3, 0.6))
_BY_KELLY, _BY_SCALE = LearnedShares(True, 0.3, 10), LearnedShares(False, 0.3, 10)
_STEADY_SHARES = LearnedShares(False, 0.12, 1e9)
#: For each part of a default, the rule that takes its place on rows that are issued together.
_IN_CROWDS: list[tuple[Mixture, Sequence[BatchStrategy]]] = [
    (DEFAULT_STRATEGY, [*_FIXED, KellyShares(0.08, 0.3), _BY_KELLY, _BY_SCALE]),
    (_DEFAULTS["learned belief"], [KellyShares(1, 0.9), KellyShares(0.3, 0.6)]),
    (_DEFAULTS["belief"], [*_FIXED, _BY_KELLY, _BY_SCALE, _STEADY_SHARES]),
    (
        _DEFAULTS["payoffs"],
        [
            FixedShares(0.9),
            FixedShares(0.3),
            LearnedShares(False, 0.0, 2),
            _BY_SCALE,
            _STEADY_SHARES,
        ],
    ),
]


def crowd_rules(strategy: BettingStrategy) -> Sequence[BatchStrategy]:
    """If this is a default, a rule for each of its parts; else none."""
    return next((rules for default, rules in _IN_CROWDS if strategy == default), ())


def suited(strategy: BettingStrategy, style: BetStyle) -> BettingStrategy:
    """`strategy`, with the default for bets of this style wherever it holds the default."""
    if style == "boundary" or not isinstance(strategy, Mixture):
        return strategy
    if strategy == DEFAULT_STRATEGY:
        return _DEFAULTS[style]
    parts = [suited(part, style) for part in strategy.strategies]
    is_same = all(new is old for new, old in zip(parts, strategy.strategies, strict=True))
    return strategy if is_same else attrs.evolve(strategy, strategies=parts)
