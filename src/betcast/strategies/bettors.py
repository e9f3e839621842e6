"""A strategy taken apart into bettors, each of which keeps books of its own."""

import attrs

from betcast.core.bets import Bets, fractions
from betcast.core.overrides import overrides, supersedes
from betcast.core.types import Floats
from betcast.strategies.alternatives import Alternative, refuse_other_bets, stakes_for
from betcast.strategies.base import BettingStrategy, FixedFraction
from betcast.strategies.batch import BatchStrategy
from betcast.strategies.default import crowd_rules
from betcast.strategies.grow import GROW
from betcast.strategies.learner import Learner, StepLearner, runs_by_steps
from betcast.strategies.mixture import Mixture
from betcast.strategies.portfolio import PortfolioStrategy


@attrs.frozen
class Bettor:
    """A strategy that is no mixture, with its share of the initial wealth."""

    strategy: BettingStrategy
    share: float
    #: The part of it that has a state, if any: itself, or its alternative.
    learner: Learner | PortfolioStrategy | None
    #: The learner, if it is an alternative. It is then told outcomes rather than payoffs.
    alternative: Alternative | None = None
    #: The learner, if calling its steps is all that `choose` and `learn` would do.
    by_steps: StepLearner | None = None
    #: The rule that stakes on whole steps: the strategy itself, or else one for crowds alone.
    rule: BatchStrategy | None = None

    @classmethod
    def of(cls, strategy: BettingStrategy, share: float) -> "Bettor":
        learner = _learner_of(strategy)
        alternative = (
            learner if learner is not strategy and isinstance(learner, Alternative) else None
        )
        is_rule = isinstance(strategy, BatchStrategy) and not supersedes(
            strategy, "stake", "open_step"
        )
        rule = strategy if is_rule and isinstance(strategy, BatchStrategy) else None
        by_steps = learner if runs_by_steps(learner) else None
        return cls(strategy, share, learner, alternative, by_steps, rule)

    @property
    def is_stepwise(self) -> bool:
        """Whether its rule stakes on lone rows too."""
        return self.rule is not None and id(self.rule) == id(self.strategy)

    @property
    def goes_by_order(self) -> bool:
        """Whether its stakes on rows that are issued together depend on their order."""
        is_idle = isinstance(self.strategy, FixedFraction) and not self.strategy.fraction
        return not (self.rule or is_idle or isinstance(self.learner, PortfolioStrategy))

    def check(self, bets: Bets) -> None:
        """Refuse bets that the learner cannot be asked about."""
        if self.alternative is not None:
            refuse_other_bets(self.alternative, bets)

    def stakes(self, bets: Bets, choices: object = None) -> Floats:
        """The checked stakes, given what the learner chose if there is one."""
        if self.learner is None:
            choices = self.strategy.stake(bets)
        elif self.alternative is not None:
            return stakes_for(self.alternative, bets, choices)
        return fractions(choices, len(bets), self.strategy)


def bettors_of(strategy: BettingStrategy, share: float = 1.0, always: bool = False) -> list[Bettor]:
    """The bettors that a strategy consists of, with nested mixtures laid flat.

    A mixture with a `stake` of its own is one bettor, unless it is `always` to be laid flat.
    """
    if isinstance(strategy, Mixture) and (rules := crowd_rules(strategy)):
        parts = zip(strategy.parts(share), rules, strict=True)
        return [attrs.evolve(Bettor.of(*part), rule=rule) for part, rule in parts]
    if isinstance(strategy, Mixture) and (always or not overrides(strategy, Mixture, "stake")):
        return [one for pair in strategy.parts(share) for one in bettors_of(*pair, always)]
    return [Bettor.of(strategy, share)]


def _learner_of(strategy: BettingStrategy) -> Learner | PortfolioStrategy | None:
    """A subclass that has replaced the method without a state is asked by that method."""
    if isinstance(strategy, Learner | PortfolioStrategy):
        replaced = supersedes(strategy, "stake", "choose", "choose_step", "allocate")
        return None if replaced else strategy
    if not isinstance(strategy, GROW) or not isinstance(strategy.alternative, Learner):
        return None
    if overrides(strategy, GROW, "stake"):
        raise TypeError(
            f"{type(strategy).__name__} overrides GROW.stake, which a learning alternative would "
            "bypass; change the alternative's `choose` instead"
        )
    methods = ("probability", "optimal_stake")
    replaced = any(supersedes(strategy.alternative, x, "choose", "choose_step") for x in methods)
    return None if replaced else strategy.alternative
