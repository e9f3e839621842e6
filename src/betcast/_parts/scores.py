"""Proper scores for probability forecasts, and the boundary at which two forecasts tie."""

from abc import ABC, abstractmethod

import attrs
import numpy as np
from numpy.typing import ArrayLike

from betcast._base import checks
from betcast._base.bets import BetError
from betcast._base.text import quoted
from betcast._base.types import Floats, Mask


def floats(*values: ArrayLike) -> list[Floats]:
    """The values as float64 arrays."""
    return [np.asarray(value, dtype=np.float64) for value in values]


class Score(ABC):
    """The loss of a probability forecast: smaller is better.

    Subclasses write `loss`. The contract: the score is *proper*, so that no forecast has a
    smaller expected loss than the true probability, and each loss depends on its own forecast
    and outcome alone. Test it with `betcast.testing.check_score`.
    """

    @abstractmethod
    def loss(self, forecast: Floats, outcome: Floats) -> Floats:
        """The loss of each forecast, given arrays of probabilities and of 0s and 1s."""

    def boundary(self, benchmark: ArrayLike, challenger: ArrayLike) -> Floats:
        """The event probability κ at which both forecasts have the same expected loss.

        With d(y) = S(p, y) − S(q, y), κ = d(0) / (d(0) − d(1)). It is NaN where the score
        cannot tell the forecasts apart. The formula cancels for close forecasts, with an
        error of up to about 1e-8; override it if you know a stable form.
        """
        p, q = np.broadcast_arrays(*floats(benchmark, challenger))
        with np.errstate(all="ignore"):
            losses = np.array([losses_if(self, x, y) for y in (0, 1) for x in (p, q)])
            if_no, if_yes = losses[0] - losses[1], losses[2] - losses[3]
            slope = (if_yes - if_no) * np.sign(q - p)
            noise = 64 * np.finfo(float).eps * np.where(np.isinf(losses), 0, abs(losses)).sum(0)
            kappa = np.where(np.isinf(if_no) & np.isfinite(if_yes), 1.0, if_no / (if_no - if_yes))
            level_but_unequal = (abs(slope) <= noise) & (abs(if_no) > 1e6 * noise)
            refuse_improper(self, (slope < -noise) | level_but_unequal, p, q)
            kappa = np.where(slope > noise, kappa, np.nan)
            refuse_improper(self, outside(kappa, p, q, noise / slope), p, q)
            # Losses that differ by no more than rounding still pin κ down, if p and q are close.
            close = (slope != 0) & (slope <= noise) & (abs(p - q) < 1e-9)
            return between(np.where(close, (p + q) / 2, kappa), p, q)

    @property
    def _words(self) -> str:
        """What printed results call the score."""
        return f"{type(self).__name__} score"


def losses_if(score: Score, forecast: Floats, outcome: int) -> Floats:
    """The losses of forecasts, none of them missing, if all have the same outcome."""
    losses = np.asarray(score.loss(forecast, np.full(forecast.shape, float(outcome))), dtype=float)
    if losses.shape != forecast.shape:
        raise ValueError(
            f"{type(score).__name__}.loss must return one loss per forecast, shape "
            f"{forecast.shape}, got shape {losses.shape}"
        )
    return losses


def differences(score: Score, benchmark: Floats, challenger: Floats) -> tuple[Floats, Floats]:
    """d(0) and d(1): the benchmark's loss minus the challenger's, and 0 for equal forecasts."""
    differ = benchmark != challenger
    if_no, if_yes = (
        np.where(differ, losses_if(score, benchmark, y) - losses_if(score, challenger, y), 0.0)
        for y in (0, 1)
    )
    return if_no, if_yes


def outside(kappa: Floats, p: Floats, q: Floats, slack: Floats | float) -> Mask:
    """Where κ is not between the forecasts, as it is for every proper score."""
    return (kappa < np.minimum(p, q) - slack) | (kappa > np.maximum(p, q) + slack)


def refuse_improper(score: Score, bad: Mask, p: Floats, q: Floats) -> None:
    """Raise for the first pair of forecasts that shows the score to be improper."""
    for index in np.flatnonzero(bad)[:1]:
        raise BetError(
            int(index),
            f"the {score._words} is improper: the forecasts {p.flat[index]:g} and "
            f"{q.flat[index]:g} do not tie at a boundary between them with each better on its side",
            "use a proper score, written as a loss (smaller is better)",
        )


def between(kappa: Floats, p: Floats, q: Floats) -> Floats:
    """κ without the last bit of rounding that may take it past a forecast."""
    return np.minimum(np.maximum(kappa, np.minimum(p, q)), np.maximum(p, q))


@attrs.frozen
class Brier(Score):
    """The squared error (p − y)². Two forecasts tie at their midpoint.

    Examples:
        >>> float(Brier().boundary(0.2, 0.6))
        0.4
    """

    def loss(self, forecast: ArrayLike, outcome: ArrayLike) -> Floats:
        p, y = floats(forecast, outcome)
        return (p - y) ** 2

    def boundary(self, benchmark: ArrayLike, challenger: ArrayLike) -> Floats:
        p, q = floats(benchmark, challenger)
        kappa = p + q
        kappa *= 0.5
        return kappa


@attrs.frozen
class Logarithmic(Score):
    """Minus the log of the probability given to what happened: infinite if that was 0.

    Examples:
        >>> round(float(Logarithmic().boundary(0.3, 0.3 + 1e-15)), 12)
        0.3
    """

    def loss(self, forecast: ArrayLike, outcome: ArrayLike) -> Floats:
        p, y = floats(forecast, outcome)
        with np.errstate(divide="ignore"):
            return 0.0 - np.where(y == 1, np.log(p), np.where(y == 0, np.log1p(-p), np.nan))

    def boundary(self, benchmark: ArrayLike, challenger: ArrayLike) -> Floats:
        p, q = floats(benchmark, challenger)
        low, high = np.minimum(p, q) + 0.0, np.maximum(p, q)  # adding 0.0 turns −0.0 into 0.0
        with np.errstate(all="ignore"):
            if_no, if_yes = np.log1p((high - low) / (1 - high)), np.log1p((high - low) / low)
            if np.isinf(if_yes).any():  # the ratio overflows for subnormal forecasts
                if_yes = np.where(np.isinf(if_yes), np.log(high) - np.log(low), if_yes)
            kappa = np.where((high == 1) & (low > 0), 1.0, if_no / (if_no + if_yes))
        return between(np.where(p == q, p, kappa), p, q)

    @property
    def _words(self) -> str:
        return "logarithmic score"


@attrs.frozen
class Spherical(Score):
    """1 − |1 − y − p| / ‖p‖, where ‖p‖ is the length of the vector (p, 1 − p).

    Two forecasts tie on the line that halves the angle between their vectors, at
    (p‖q‖ + q‖p‖) / (‖p‖ + ‖q‖).
    """

    def loss(self, forecast: ArrayLike, outcome: ArrayLike) -> Floats:
        p, y = floats(forecast, outcome)
        norm = _norm(p)
        return (p - y) ** 2 / (norm * (norm + abs(1 - y - p)))

    def boundary(self, benchmark: ArrayLike, challenger: ArrayLike) -> Floats:
        p, q = floats(benchmark, challenger)
        p_norm, q_norm = _norm(p), _norm(q)
        return between((p * q_norm + q * p_norm) / (p_norm + q_norm), p, q)

    @property
    def _words(self) -> str:
        return "spherical score"


def _norm(p: Floats) -> Floats:
    return np.sqrt(p * p + (1 - p) ** 2)


@attrs.frozen
class Elementary(Score):
    """The cost of acting whenever the forecast exceeds θ (Ehm, Gneiting, Jordan & Krüger, 2016).

    A false alarm costs θ and a miss 1 − θ. The score tells two forecasts apart only if
    min(p, q) ≤ θ < max(p, q), and they then tie at θ.

    Args:
        theta: The threshold, in (0, 1).
    """

    theta: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1, "()"))

    def loss(self, forecast: ArrayLike, outcome: ArrayLike) -> Floats:
        p, y = floats(forecast, outcome)
        return abs(self.theta - y) * abs(np.heaviside(p - self.theta, 0) - y)

    def boundary(self, benchmark: ArrayLike, challenger: ArrayLike) -> Floats:
        p, q = floats(benchmark, challenger)
        apart = (np.minimum(p, q) <= self.theta) & (self.theta < np.maximum(p, q))
        return np.where(apart, self.theta, np.nan)

    @property
    def _words(self) -> str:
        return f"elementary score at {self.theta:g}"


NAMED_SCORES: dict[str, Score] = {
    "brier": Brier(),
    "log": Logarithmic(),
    "logarithmic": Logarithmic(),
    "spherical": Spherical(),
}


def as_score(score: Score | str) -> Score:
    """A score, from itself or its name."""
    if not isinstance(score, str):
        checks.instance("score", score, Score)
        return score
    if score.lower() not in NAMED_SCORES:
        names = ", ".join(map(repr, NAMED_SCORES))
        raise ValueError(f"score must be a Score or one of {names}, got {quoted(score)}")
    return NAMED_SCORES[score.lower()]
