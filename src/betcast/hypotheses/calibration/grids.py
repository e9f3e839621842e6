"""Priors over the shifts and scalings by which a forecast may be off."""

from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from scipy.special import ndtr

from betcast.core.types import Floats

Side: TypeAlias = Literal["two-sided", "too high", "too low"]

#: Sizes of an error, in prior standard deviations. The small ones give power in long series.
_SIZES = np.array([0.1, 0.25, 0.5, 0.8, 1.2, 1.8, 2.7, 4.5])
#: The prior weights of a shift alone, a scaling alone, and both.
_ALONE, _BOTH = 0.3, 0.4


def _signed_sizes(deviation: float) -> tuple[Floats, Floats]:
    """Return values on both sides of 0, and their weights under a heavy-tailed normal mixture."""
    edges = np.concatenate([[0.0], np.sqrt(_SIZES[1:] * _SIZES[:-1]), [np.inf]])
    masses = 0.85 * np.diff(ndtr(edges)) + 0.15 * np.diff(ndtr(edges / 3))
    return deviation * np.append(-_SIZES[::-1], _SIZES), np.append(masses[::-1], masses)


class Grid(NamedTuple):
    """A prior over pairs of a shift and a scaling. A shift above 0 says forecasts are too low."""

    shifts: Floats
    log_scales: Floats
    log_prior: Floats

    @classmethod
    def shifts_only(cls, deviation: float, side: Side) -> Self:
        shifts, masses = _signed_sizes(deviation)
        kept = {"two-sided": shifts != 0, "too high": shifts < 0, "too low": shifts > 0}[side]
        return cls(shifts[kept], 0 * shifts[kept], np.log(masses[kept] / masses[kept].sum()))

    @classmethod
    def shifts_and_scalings(cls, shift_deviation: float, scale_deviation: float) -> Self:
        shifts, masses = _signed_sizes(shift_deviation)
        scales, _ = _signed_sizes(scale_deviation)
        coarse = np.r_[0:8:2, 9:16:2]  # pairs of a shift and a scaling use every second size
        pooled = masses[coarse] / masses[coarse].sum()
        both = [x.ravel() for x in np.meshgrid(shifts[coarse], scales[coarse])]
        prior = [_ALONE * masses, _ALONE * masses, _BOTH * np.outer(pooled, pooled).ravel()]
        return cls(
            np.concatenate([shifts, 0 * shifts, both[0]]),
            np.concatenate([0 * scales, scales, both[1]]),
            np.log(np.concatenate(prior)),
        )


def posterior(log_weights: Floats) -> tuple[Floats, Floats]:
    """Normalise weights along the last axis. Return them, and the log of their former sum."""
    top = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(np.maximum(log_weights - top, -700.0))
    totals = weights.sum(axis=-1, keepdims=True)
    return weights / totals, (np.log(totals) + top)[..., 0]
