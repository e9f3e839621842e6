"""Adapts a strategy for the engine. The rest of the engine never asks what class it has."""

from typing import NamedTuple

from betcast.core.overrides import overrides, supersedes
from betcast.engine.batches import BatchRunner
from betcast.engine.learners import LearnerRunner
from betcast.engine.portfolios import PortfolioRunner
from betcast.engine.runner import Runner
from betcast.strategies.alternatives import GROW, Alternative
from betcast.strategies.base import BettingStrategy, FixedFraction
from betcast.strategies.batch import BatchStrategy
from betcast.strategies.deadline import Deadline
from betcast.strategies.default import DefaultStrategy
from betcast.strategies.learner import Learner, StepLearner
from betcast.strategies.mixture import Mixture
from betcast.strategies.portfolio import PortfolioStrategy


class Bettor(NamedTuple):
    """A strategy that is no mixture, with its share of the initial wealth and its runners."""

    strategy: BettingStrategy
    share: float
    runner: Runner
    #: It takes the place of `runner` on batches that have at least its `fewest_rows`.
    batch_runner: BatchRunner | None = None
    deadline: Deadline | None = None
    #: Whether its stakes on rows that are issued together depend on their order.
    depends_on_order: bool = False


def adapt(strategy: BettingStrategy, share: float = 1.0, split_all: bool = False) -> list[Bettor]:
    """Return the bettors that a strategy consists of, with nested mixtures flattened.

    A subclass runs as its parent does, unless it overrides a method that the parent's runner
    would bypass. So a mixture with a `stake` of its own is one bettor, unless `split_all` is set.
    """
    if isinstance(strategy, DefaultStrategy):
        return [
            Bettor(part, weight, _runner(part), BatchRunner(strategy.batch_strategy(part), 2))
            for part, weight in strategy.parts(share)
        ]
    if isinstance(strategy, Mixture) and (split_all or not overrides(strategy, Mixture, "stake")):
        return [bettor for part in strategy.parts(share) for bettor in adapt(*part, split_all)]
    runner = _runner(strategy)
    if isinstance(strategy, BatchStrategy) and not supersedes(strategy, "stake", "open_step"):
        deadline = strategy if isinstance(strategy, Deadline) else None
        batch_runner = BatchRunner(strategy, 1, None if deadline is None else deadline.n)
        return [Bettor(strategy, share, runner, batch_runner, deadline)]
    never_stakes = isinstance(strategy, FixedFraction) and not strategy.fraction
    ignores_order = never_stakes or isinstance(runner, PortfolioRunner)
    return [Bettor(strategy, share, runner, depends_on_order=not ignores_order)]


def _runner(strategy: BettingStrategy) -> Runner:
    """Return the runner for a strategy that is no mixture."""
    if isinstance(strategy, Learner | PortfolioStrategy):
        if supersedes(strategy, "stake", "choose", "choose_step", "allocate"):
            return Runner(strategy)
        if isinstance(strategy, PortfolioStrategy):
            return PortfolioRunner(strategy)
        return _learner_runner(strategy, None)
    if not isinstance(strategy, GROW) or not isinstance(strategy.alternative, Learner):
        return Runner(strategy)
    if overrides(strategy, GROW, "stake"):
        raise TypeError(
            f"{type(strategy).__name__} overrides GROW.stake, which a learning alternative would "
            "bypass; change the alternative's `choose` instead"
        )
    alternative, stateless = strategy.alternative, ("probability", "optimal_stake")
    if any(supersedes(alternative, name, "choose", "choose_step") for name in stateless):
        return Runner(strategy)
    return _learner_runner(alternative, alternative)


def _learner_runner(learner: Learner, alternative: Alternative | None) -> LearnerRunner:
    if isinstance(learner, StepLearner) and not overrides(learner, StepLearner, "choose", "learn"):
        return LearnerRunner(learner, alternative, learner)
    return LearnerRunner(learner, alternative, None)
