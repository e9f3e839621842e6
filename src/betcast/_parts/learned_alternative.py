"""An alternative fitted online by logistic regression."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from betcast._base import checks
from betcast._base.bets import Bet, Bets
from betcast._base.loops import step
from betcast._base.types import State
from betcast._parts.alternatives import AdaptiveAlternative
from betcast._parts.learner import NumericLearner

# With d terms (the intercept, the logits' mean and difference, then covariates), a state holds:
#   d coefficients, their d × d covariance, d terms and d gains of the latest update,
#   and a count, mean and sum of squared deviations for each covariate.

#: Each forecast is moved this far towards the other, which gives 0 and 1 a finite logit.
_NUDGE = 0.02
#: Standardised covariates count for at most this many standard deviations.
_OUTLIER = 4.0


@step
def _terms(state: Any) -> int:
    """d, from the state's length of (d + 3)² − 18, which is a constant to the compiler."""
    return int(math.sqrt(len(state) + 18)) - 3


@step
def _standardised(state: Any, at: int, value: float) -> float:
    if math.isnan(value) or not 0 < state[at + 2] < math.inf:
        return 0.0
    deviations: float = (value - state[at + 1]) * math.sqrt(state[at] / state[at + 2])
    return min(max(deviations, -_OUTLIER), _OUTLIER)


@step
def _predict(settings: Any, state: Any, features: Any) -> float:
    d = _terms(state)
    logit = state[0] + state[1] * features[0] + state[2] * features[1]
    for i in range(3, d):
        logit += state[i] * _standardised(state, d * (d + 3) + 3 * (i - 3), features[i - 1])
    return 1 / (1 + math.exp(-min(max(logit, -700.0), 30.0)))


@step
def _update(settings: Any, state: Any, features: Any, outcome: float) -> None:
    d = _terms(state)
    terms, gains = d * (d + 1), d * (d + 2)
    belief = _predict(settings, state, features)
    state[terms], state[terms + 1], state[terms + 2] = 1.0, features[0], features[1]
    for i in range(3, d):
        at, value = d * (d + 3) + 3 * (i - 3), features[i - 1]
        state[terms + i] = _standardised(state, at, value)
        if not math.isnan(value):
            state[at] += 1
            change = value - state[at + 1]
            state[at + 1] += change / state[at]
            state[at + 2] += change * (value - state[at + 1])
    spread = 0.0
    for i in range(d):
        gain = 0.0
        for j in range(d):
            gain += state[d + d * i + j] * state[terms + j]
        state[gains + i] = gain
        spread += gain * state[terms + i]
    # A surprise counts as more information than its variance, or one rare event could throw
    # the fit far out.
    error = outcome - belief
    information = max(belief * (1 - belief), 0.25 * error * error)
    damping = 1 / (1 + information * spread)
    for i in range(d):
        gain = state[gains + i]
        state[i] += gain * (damping * error)
        for j in range(d):
            state[d + d * i + j] -= gain * state[gains + j] * (damping * information)


@attrs.frozen(kw_only=True)
class LearnedAlternative(NumericLearner, AdaptiveAlternative):
    """η from an online logistic regression on both forecasts' logits and all covariates.

    Each settled outcome makes one Newton step from a Gaussian prior. Covariates are
    standardised by their running mean and variance; a missing one counts as its mean.

    Args:
        prior_w: The weight on the challenger's logit before any result; the rest is on the
            benchmark's.
        prior_scale: Multiplies the prior's standard deviations. Larger values learn a strong
            effect sooner, and pay more when there is none.
    """

    prior_w: float = attrs.field(
        default=1.0, converter=checks.as_float, validator=checks.in_range(0, 1)
    )
    prior_scale: float = attrs.field(
        default=1.0, converter=checks.as_float, validator=checks.in_range(0, 1000, "(]")
    )

    _steps = (_predict, _update)

    def _settings(self) -> tuple[float, ...]:
        return (0.0,)

    def _features(self, bets: Bet | Bets) -> list[Any]:
        nudge = _NUDGE * (bets.challenger - bets.benchmark)
        first, second = _logit(bets.benchmark + nudge), _logit(bets.challenger - nudge)
        covariates = (bets.covariates[name] for name in sorted(bets.covariates))
        return [(first + second) * 0.5, second - first, *covariates]

    def start(self, covariates: Sequence[str]) -> State:
        extra = len(covariates)
        coefficients = [0.0, 1.0, self.prior_w - 0.5] + [0.0] * extra
        deviations = self.prior_scale * np.array([0.4, 0.2, 1.0] + [0.3] * extra)
        covariance = np.diag(deviations**2).ravel().tolist()
        return coefficients + covariance + [0.0] * (2 * len(coefficients) + 3 * extra)


def _logit(p: Any) -> Any:
    return np.log((p + 1e-300) / (1 - p + 1e-16))
