"""The strategies that are used when none is given. `nox -s power` measures them.

None of them ever stakes everything, so no single outcome can end the test.
"""

from collections.abc import Callable

import attrs

from betcast.core.types import BetStyle
from betcast.strategies.alternatives import GROW, BoundaryAlternative
from betcast.strategies.base import BettingStrategy, FixedFraction
from betcast.strategies.batch import BatchStrategy
from betcast.strategies.batch_shares import FixedShares, KellyShares, LearnedShares
from betcast.strategies.learned_alternative import LearnedAlternative
from betcast.strategies.mixture import Mixture
from betcast.strategies.stake_learners import AGRAPA, ScaledAGRAPA

_BY_KELLY, _BY_SCALE = LearnedShares(True, 0.3, 10), LearnedShares(False, 0.3, 10)
_STEADY = ScaledAGRAPA(by="scale", prior_multiple=0.12, prior_weight=1e9)
_STEADY_SHARES = LearnedShares(False, 0.12, 1e9)

#: For each style of bet, the default's members. Each has its weight, and the batch strategy that
#: takes its place on rows that are issued together. A comment says when the member does best.
_MEMBERS: dict[BetStyle, dict[BettingStrategy, tuple[int, BatchStrategy]]] = {
    "boundary": {
        GROW(BoundaryAlternative(0.95)): (7, KellyShares(0.95, 0.9)),  # the challenger is right
        GROW(BoundaryAlternative(0.3)): (4, KellyShares(0.3, 0.6)),  # too bold, or wins in runs
        GROW(BoundaryAlternative(0.08)): (1, KellyShares(0.08, 0.3)),  # barely better
        GROW(LearnedAlternative()): (3, _BY_KELLY),  # better in some situations only, or timid
        AGRAPA(): (1, _BY_SCALE),  # it points the right way, but hardly moves
    },
    "belief": {
        GROW(BoundaryAlternative(0.95)): (5, KellyShares(0.95, 0.9)),  # its law is about right
        GROW(BoundaryAlternative(0.3)): (2, KellyShares(0.3, 0.6)),  # it is too sure
        ScaledAGRAPA(by="kelly", prior_multiple=0.6, prior_weight=20): (3, _BY_KELLY),  # or unsure
        ScaledAGRAPA(by="scale"): (4, _BY_SCALE),  # its law misleads, but it is better
        _STEADY: (2, _STEADY_SHARES),  # barely better
    },
    "learned belief": {
        GROW(BoundaryAlternative(1)): (15, KellyShares(1, 0.9)),  # the belief is a Bayes mixture
        GROW(BoundaryAlternative(0.3)): (1, KellyShares(0.3, 0.6)),  # payoffs come in runs
    },
    "payoffs": {
        FixedFraction(0.9): (1, FixedShares(0.9)),  # the bound is loose, so payoffs are small
        FixedFraction(0.3): (1, FixedShares(0.3)),  # it wins small differences as often as large
        AGRAPA(): (1, LearnedShares(False, 0.0, 2)),  # or by another margin
        ScaledAGRAPA(by="scale", prior_multiple=0.7): (8, _BY_SCALE),  # it is clearly better
        _STEADY: (5, _STEADY_SHARES),  # barely better
    },
}


@attrs.frozen
class DefaultStrategy(Mixture):
    """The mixture that is used when no strategy is given.

    It differs from a plain `Mixture` of the same members in two ways. It stakes on rows that are
    issued at one time together, so that their order does not matter. And the default for yes/no
    bets gives way to that for another style of bet, once the forecasts show which they are.
    """

    style: BetStyle = attrs.field(default="boundary", kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.strategies != tuple(_MEMBERS[self.style]):
            raise ValueError("the default strategy's members are fixed; build a Mixture instead")

    def batch_strategy(self, member: BettingStrategy) -> BatchStrategy:
        """Return the strategy that takes a member's place on rows that are issued together."""
        return _MEMBERS[self.style][member][1]


DEFAULTS = {
    style: DefaultStrategy(tuple(members), [weight for weight, _ in members.values()], style=style)
    for style, members in _MEMBERS.items()
}
DEFAULT_STRATEGY = DEFAULTS["boundary"]


def with_default_for(strategy: BettingStrategy, style: BetStyle) -> BettingStrategy:
    """Replace the default for yes/no bets, wherever it occurs, by that for this style of bet."""

    def replace(mixture: Mixture) -> Mixture:
        is_first_default = isinstance(mixture, DefaultStrategy) and mixture.style == "boundary"
        return DEFAULTS[style] if is_first_default else mixture

    return strategy if style == "boundary" else replace_mixtures(strategy, replace)


def replace_mixtures(
    strategy: BettingStrategy, replace: Callable[[Mixture], Mixture]
) -> BettingStrategy:
    """Apply `replace` to every mixture in a strategy. What it leaves alone is not copied."""
    if not isinstance(strategy, Mixture):
        return strategy
    members = [replace_mixtures(member, replace) for member in strategy.strategies]
    is_same = all(new is old for new, old in zip(members, strategy.strategies, strict=True))
    return replace(strategy if is_same else attrs.evolve(strategy, strategies=members))
