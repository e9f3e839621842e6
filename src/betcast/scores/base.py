"""The base class of scores, and what follows from a loss alone."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from betcast.core.errors import refuse_rows
from betcast.core.overrides import supersedes
from betcast.core.types import Array, Floats, KindName, Mask, Range, Term

EPSILON = float(np.finfo(float).eps)


def floats(*values: ArrayLike) -> list[Floats]:
    """The values as float64 arrays."""
    return [np.asarray(value, dtype=np.float64) for value in values]


class Score(ABC):
    """The loss of a forecast: smaller is better.

    Subclasses write `loss`, and name the kinds that it is for in `forecast_kinds`. For yes/no
    events and classes that is all. For real outcomes a test also needs the range of
    d(y) = S(p, y) − S(q, y): write `turning_points`, or else `difference_range`.

    The contract: the score is *proper*, so that no forecast has a smaller expected loss than the
    truth, and each loss depends on its own forecast and outcome alone. Test it with
    `betcast.testing.check_score`.

    Attributes:
        forecast_kinds: Any of "binary" (the default), "categorical", "quantile", "ensemble" and
            "point".
    """

    forecast_kinds: ClassVar[tuple[KindName, ...]] = ("binary",)

    @abstractmethod
    def loss(self, forecast: Term, outcome: Term) -> Floats:
        """The loss on each row.

        For a yes/no event, `forecast` is an array of probabilities and `outcome` of 0s and 1s.
        Otherwise it is a `Categorical`, `Quantiles`, `Ensemble` or `Point`, and `outcome` holds
        numbers; for classes, each outcome's place among the labels.
        """

    def describe(self) -> str:
        """What printed results call the score."""
        return f"{type(self).__name__} score"

    def boundary(self, benchmark: ArrayLike, challenger: ArrayLike) -> Floats:
        """The probability κ of a yes/no event at which both forecasts expect the same loss.

        κ = d(0) / (d(0) − d(1)). It is NaN where the score cannot tell the forecasts apart. The
        formula cancels for close forecasts, with an error of up to about 1e-8; override it if
        you know a stable form.
        """
        p, q = np.broadcast_arrays(*floats(benchmark, challenger))
        with np.errstate(all="ignore"):
            losses = yes_no_losses(self, p, q)
            if_no, if_yes = losses[0] - losses[1], losses[2] - losses[3]
            slope = (if_yes - if_no) * np.sign(q - p)
            noise = 64 * EPSILON * np.where(np.isinf(losses), 0, abs(losses)).sum(0)
            kappa = tie(if_no, if_yes)
            level_but_unequal = (abs(slope) <= noise) & (abs(if_no) > 1e6 * noise)
            refuse_improper(self, (slope < -noise) | level_but_unequal, p, q)
            kappa = np.where(slope > noise, kappa, np.nan)
            refuse_improper(self, outside(kappa, p, q, noise / slope), p, q)
            # Losses that differ by no more than rounding still pin κ down, if p and q are close.
            close = (slope != 0) & (slope <= noise) & (abs(p - q) < 1e-9)
            return between(np.where(close, (p + q) / 2, kappa), p, q)

    def difference(self, benchmark: Term, challenger: Term, outcome: Floats) -> Floats:
        """d(y) for real outcomes. Override it if you know a form that does not cancel."""
        return losses_of(self, benchmark, outcome) - losses_of(self, challenger, outcome)

    def turning_points(self, benchmark: Term, challenger: Term) -> Floats | None:
        """For real outcomes: per row, all the y at which d(y) can turn; shape (rows, any).

        Between neighbouring points d must only rise or only fall. Beyond the outermost it must
        be constant, or else rise or fall without end. None, the default, leaves the range unknown.
        """
        return None

    def difference_range(
        self, benchmark: Term, challenger: Term, outcome_range: Range
    ) -> tuple[Floats, Floats]:
        """For real outcomes: per row, the least and the greatest d(y) for y in `outcome_range`.

        Either may be infinite. Too wide a range costs power, and too narrow a one validity.
        """
        points = self.turning_points(benchmark, challenger)
        if points is None:
            return np.full(len(benchmark), -np.inf), np.full(len(benchmark), np.inf)
        points = np.asarray(points, dtype=np.float64)
        if points.ndim != 2 or len(points) != len(benchmark):
            raise ValueError(
                f"{type(self).__name__}.turning_points must return a row of points for each of "
                f"{len(benchmark)} forecasts, got shape {points.shape}"
            )
        own = np.hstack([points, benchmark.atoms.values[:, :1], challenger.atoms.values[:, -1:]])
        points = np.clip(np.where(np.isnan(own), own[:, -1:], own), *outcome_range)
        found = [self.difference(benchmark, challenger, y) for y in points.T]
        first, last = points.min(axis=1), points.max(axis=1)
        reach = 64 * np.maximum(last - first, 1e-6 * np.maximum(abs(first), abs(last)))
        for end, edge, far in zip(outcome_range, (first, last), (-reach, reach), strict=True):
            if math.isfinite(end):
                found.append(self.difference(benchmark, challenger, np.full(len(edge), end)))
            else:
                found.append(_limit(self, benchmark, challenger, edge, edge + far))
        least, greatest = np.min(found, axis=0), np.max(found, axis=0)
        if supersedes(self, "loss", "turning_points"):
            low, high = (
                np.full(len(edge), end) if math.isfinite(end) else edge
                for end, edge in zip(outcome_range, (first - reach, last + reach), strict=True)
            )
            probes = np.vstack([np.linspace(low, high, 65), np.linspace(first, last, 9)])
            _refuse_other_turns(self, benchmark, challenger, probes, least, greatest)
        return least, greatest


def _refuse_other_turns(
    score: Score, benchmark: Term, challenger: Term, probes: Floats, least: Floats, greatest: Floats
) -> None:
    """A new loss has inherited its turning points: see that they still seem to hold."""
    for y in probes:
        d = score.difference(benchmark, challenger, y)
        slack = 16 * rounding(score, benchmark, challenger, y)
        refuse_rows(
            (d < least - slack) | (d > greatest + slack),
            lambda _: f"the loss of {type(score).__name__} turns elsewhere than its parent's",
            "write its turning_points or difference_range, and test it with check_score",
        )


def _limit(score: Score, benchmark: Term, challenger: Term, edge: Floats, far: Floats) -> Floats:
    """Where d goes beyond its last turning point: it stays as it is, or it has no bound."""
    near = score.difference(benchmark, challenger, edge)
    change = score.difference(benchmark, challenger, far) - near
    is_flat = abs(change) <= rounding(score, benchmark, challenger, far)
    return np.where(is_flat, near, np.copysign(np.inf, change))


def rounding(score: Score, benchmark: Term, challenger: Term, outcome: Floats) -> Floats:
    """A bound on the rounding error of the difference of two losses."""
    first, second = (abs(losses_of(score, x, outcome)) for x in (benchmark, challenger))
    return 64 * EPSILON * (first + second)


def losses_of(score: Score, forecast: Term, outcome: Array) -> Floats:
    """The losses on rows of which none is missing, checked."""
    losses = np.asarray(score.loss(forecast, outcome), dtype=float)
    if losses.shape != outcome.shape:
        raise ValueError(
            f"{type(score).__name__}.loss must return one loss per forecast, shape "
            f"{outcome.shape}, got shape {losses.shape}"
        )
    return losses


_NO_NO_YES_YES = np.array([0.0, 0.0, 1.0, 1.0])


def yes_no_losses(score: Score, p: Floats, q: Floats) -> Floats:
    """S(p, 0), S(q, 0), S(p, 1) and S(q, 1), along a new first axis."""
    forecasts = np.array([p, q, p, q])
    losses = losses_of(score, forecasts.ravel(), _NO_NO_YES_YES.repeat(p.size))
    return losses.reshape(forecasts.shape)


def yes_no_differences(score: Score, p: Floats, q: Floats) -> tuple[Floats, Floats]:
    """d(0) and d(1), for flat forecasts. They are 0 for equal ones, even if losses are infinite."""
    losses = yes_no_losses(score, p, q)
    if_no, if_yes = losses[0] - losses[1], losses[2] - losses[3]
    if np.count_nonzero(equal := p == q):
        if_no[equal] = if_yes[equal] = 0.0
    return if_no, if_yes


def tie(if_no: Floats, if_yes: Floats) -> Floats:
    """The probability of a yes at which d has expectation 0."""
    return np.where(np.isinf(if_no) & np.isfinite(if_yes), 1.0, if_no / (if_no - if_yes))


def outside(kappa: Floats, p: Floats, q: Floats, slack: Floats | float) -> Mask:
    """Where κ is not between the forecasts, as it is for every proper score."""
    return (kappa < np.minimum(p, q) - slack) | (kappa > np.maximum(p, q) + slack)


USE_A_PROPER_SCORE = "use a proper score, written as a loss (smaller is better)"


def refuse_improper(score: Score, bad: Mask, p: Floats, q: Floats) -> None:
    """Raise for the first pair of yes/no forecasts that shows the score to be improper."""
    refuse_rows(
        bad,
        lambda at: (
            f"the {score.describe()} is improper: the forecasts {p.flat[at]:g} and {q.flat[at]:g} "
            "do not tie at a boundary between them with each better on its side"
        ),
        USE_A_PROPER_SCORE,
    )


def between(kappa: Floats, p: Floats, q: Floats) -> Floats:
    """κ without the last bit of rounding that may take it past a forecast."""
    return np.minimum(np.maximum(kappa, np.minimum(p, q)), np.maximum(p, q))
