"""Strategies that learn one stake for all bets from the payoffs so far."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from betcast._base import checks
from betcast._base.loops import step
from betcast._base.types import State
from betcast._parts.learner import NumericLearner
from betcast._parts.strategies import AdaptiveStrategy

#: Learners see larger payoffs as this one, whose square is still finite. Bets are paid in full.
_HUGE = 1e100
_NEWTON_RATE = 2 / (2 - math.log(3))


@step
def _agrapa_choose(settings: Any, state: Any, features: Any) -> float:
    stake: float = min(max(state[0] / state[1], 0.0), settings[0])
    return stake


@step
def _agrapa_learn(settings: Any, state: Any, features: Any, payoff: float) -> None:
    payoff = min(payoff, _HUGE)
    state[0] += payoff
    state[1] += payoff * payoff


@attrs.frozen(kw_only=True)
class AGRAPA(NumericLearner, AdaptiveStrategy):
    """λ = the mean of the settled payoffs over their second moment, kept within [0, cap].

    This is the best constant stake in hindsight, to second order (after Waudby-Smith &
    Ramdas, "Estimating means of bounded random variables by betting").

    Args:
        cap: The largest stake, in (0, 1).
        prior_stake: The stake before any result, in [0, 1].
        prior_weight: How many payoffs of size 1 that stake counts for.
    """

    cap: float = attrs.field(
        default=0.5, converter=checks.as_float, validator=checks.in_range(0, 1, "()")
    )
    prior_stake: float = attrs.field(
        default=0.1, converter=checks.as_float, validator=checks.in_range(0, 1)
    )
    prior_weight: float = attrs.field(
        default=20.0, converter=checks.as_float, validator=checks.in_range(0, math.inf, "()")
    )

    _steps = (_agrapa_choose, _agrapa_learn)

    def _settings(self) -> tuple[float, ...]:
        return (self.cap,)

    def start(self, covariates: Sequence[str]) -> State:
        return [self.prior_stake * self.prior_weight, self.prior_weight]


@step
def _newton_choose(settings: Any, state: Any, features: Any) -> float:
    stake: float = state[0]
    return stake


@step
def _newton_learn(settings: Any, state: Any, features: Any, payoff: float) -> None:
    payoff = min(payoff, _HUGE)
    gradient = payoff / (1 + state[0] * payoff)
    state[1] += gradient * gradient
    state[0] = min(max(state[0] + _NEWTON_RATE * gradient / state[1], 0.0), settings[0])


@attrs.frozen(kw_only=True)
class OnlineNewton(NumericLearner, AdaptiveStrategy):
    """The online Newton step on log wealth, from λ = 0.

    With g = x / (1 + λx), λ moves by 2 / (2 − ln 3) × g / (1 + Σg²), within [0, cap].

    Args:
        cap: The largest stake, in (0, 1).
    """

    cap: float = attrs.field(
        default=0.5, converter=checks.as_float, validator=checks.in_range(0, 1, "()")
    )

    _steps = (_newton_choose, _newton_learn)

    def _settings(self) -> tuple[float, ...]:
        return (self.cap,)

    def start(self, covariates: Sequence[str]) -> State:
        return [0.0, 1.0]
