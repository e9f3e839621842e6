"""Beliefs that recalibrate the probability of an event."""

from functools import cached_property

import attrs
import numpy as np
from scipy.special import expit, logit

from betcast.core.types import Array, Floats, Mask
from betcast.hypotheses.calibration.grids import Grid, Side, posterior

#: To learn any shape, the forecasts in each of these bins get a shift of their own.
_BINS = np.array([0.01, 0.04, *np.arange(1, 10) / 10, 0.96, 0.99])
_SHIFTS = np.array([-2.0, -1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0])
_LOG_PRIOR = np.log([0.01, 0.05, 0.12, 0.17, 0.3, 0.17, 0.12, 0.05, 0.01])
#: The prior weight of a shift for each bin, against that of one shift and scaling for all.
_SHAPE = 0.15


def _logits(p: Floats) -> Floats:
    return np.asarray(logit(np.clip(p, 1e-12, 1 - 1e-12)))


def _log_ratios(logits: Floats, before: Floats, happened: Mask) -> Floats:
    """Return the log likelihood ratio of each recalibrated logit against the one `before`."""
    sign = np.where(happened, -1.0, 1.0)[:, None]
    return np.logaddexp(0, sign * before[:, None]) - np.logaddexp(0, sign * logits)


@attrs.frozen(slots=False)
class Recalibration:
    """A Bayes mixture over shifts and scalings of the logit, and over any shape."""

    side: Side = "two-sided"

    @cached_property
    def _grid(self) -> Grid:
        if self.side != "two-sided":
            return Grid.shifts_only(0.35, self.side)
        return Grid.shifts_and_scalings(0.35, 0.25)

    @property
    def statistic_size(self) -> int:
        return len(self._grid.shifts) + (len(_BINS) + 1) * len(_SHIFTS)

    def _on_grid(self, logits: Floats) -> Floats:
        return np.asarray(logits[:, None] * np.exp(self._grid.log_scales) + self._grid.shifts)

    def statistics(self, p: Floats, happened: Mask) -> Floats:
        """Return each row's log likelihood ratios, for the grid and then for the bins."""
        logits, by_bin = _logits(p), np.zeros((len(p), len(_BINS) + 1, len(_SHIFTS)))
        bins = _BINS.searchsorted(p, "right")
        by_bin[np.arange(len(p)), bins] = _log_ratios(logits[:, None] + _SHIFTS, logits, happened)
        on_grid = _log_ratios(self._on_grid(logits), logits, happened)
        return np.hstack([on_grid, by_bin.reshape(len(p), -1)])

    def belief(self, p: Floats, memory: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the event's probability, the log marginal likelihood, and the bins' weight."""
        size, logits = len(self._grid.shifts), _logits(p)
        weights, log_grid = posterior(memory[:, :size] + self._grid.log_prior)
        chance = (weights * expit(self._on_grid(logits))).sum(axis=1)
        if self.side != "two-sided":
            return chance, log_grid, np.zeros(len(p))
        by_bin, logs = posterior(memory[:, size:].reshape(len(p), -1, len(_SHIFTS)) + _LOG_PRIOR)
        in_bin = by_bin[np.arange(len(p)), _BINS.searchsorted(p, "right")]
        shaped = (in_bin * expit(logits[:, None] + _SHIFTS)).sum(axis=1)
        parts = log_grid + np.log(1 - _SHAPE), logs.sum(axis=1) + np.log(_SHAPE)
        share = expit(parts[1] - parts[0])
        return chance + share * (shaped - chance), np.logaddexp(*parts), share

    def faults(self, p: Floats, happened: Mask) -> list[str]:
        """Name the faults that score tests find: a shift, or a scaling about the mean logit."""
        variances, errors, logits = p * (1 - p), happened - p, np.clip(_logits(p), -8, 8)
        if not variances.any():
            return []
        centred = logits - np.average(logits, weights=variances)
        shift = errors.sum() / np.sqrt(variances.sum())
        slope = errors @ centred / np.sqrt(variances @ centred**2 + 1e-9)
        sides = {"too high": -shift, "too low": shift, "too sure": -slope, "too timid": slope}
        _, _, share = self.belief(p[:1], self.statistics(p, happened).sum(axis=0, keepdims=True))
        faults = [words for words, score in sides.items() if score > 2.5]
        return [*faults, "of the wrong shape"] if share[0] > 0.9 else faults


def isotonic_frequencies(p: Floats, happened: Array) -> tuple[Floats, Floats]:
    """Return the distinct forecasts, and the isotonic regression of the outcomes on them."""
    from scipy.optimize import isotonic_regression  # slow to import, and needed only for plots

    distinct, places, counts = np.unique(p, return_inverse=True, return_counts=True)
    return distinct, isotonic_regression(np.bincount(places, happened) / counts, weights=counts).x
