"""Beliefs about where in its forecast law a real outcome falls.

The PIT's range from 0 to 1 is cut into cells, whose widths are their probabilities under the null.
"""

from functools import cached_property

import attrs
import numpy as np
from scipy.special import gammaln, ndtr, ndtri

from betcast.core.types import Floats
from betcast.hypotheses.calibration.grids import Grid, Side, posterior

#: For PIT values and ranks: even in the middle, and finer in the tails, where scalings show.
FINE_EDGES = (0.002, 0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99, 0.998)
#: The shape is learned by Dirichlet laws that are worth this many outcomes in each cell.
_STRENGTHS = np.array([2.0, 10.0, 60.0])
_SHAPE = 0.06


@attrs.frozen(slots=False)
class Cells:
    """A Bayes mixture over shifts and scalings of the PIT's normal score, and over any shape."""

    inner_edges: tuple[float, ...]
    side: Side = "two-sided"

    @cached_property
    def edges(self) -> Floats:
        return np.array([0.0, *self.inner_edges, 1.0])

    @cached_property
    def chances(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def _grid(self) -> Grid:
        is_single = len(self.inner_edges) == 1
        return Grid.of_shifts(0.2, self.side) if is_single else Grid.of_both(0.2, 0.17)

    @cached_property
    def _laws(self) -> Floats:
        """The cells' probabilities at each point of the grid."""
        shifts, log_scales, _ = self._grid
        below = ndtr((ndtri(self.edges) - shifts[:, None]) / np.exp(log_scales)[:, None])
        return np.asarray(np.maximum(np.diff(below), 1e-12 * self.chances))

    def lessons(self, low: Floats, high: Floats) -> Floats:
        """Outcomes that lie between two PIT values, each shared out among its cells."""
        overlaps = np.minimum(high[:, None], self.edges[1:]) - np.maximum(
            low[:, None], self.edges[:-1]
        )
        overlaps = np.maximum(overlaps, 0.0)
        return np.asarray(overlaps / overlaps.sum(axis=1, keepdims=True))

    def _mixture(self, counts: Floats) -> tuple[Floats, Floats]:
        """The posterior weights of the grid, and of the Dirichlet laws."""
        logs = counts @ np.log(self._laws).T + self._grid.log_prior
        if len(self.inner_edges) == 1:
            return posterior(logs)[0], np.zeros((len(counts), len(_STRENGTHS)))
        shapes = [
            (gammaln(counts + prior) - gammaln(prior)).sum(axis=1)
            + gammaln(prior.sum())
            - gammaln(counts.sum(axis=1) + prior.sum())
            for prior in self._priors
        ]
        share = np.log(_SHAPE / (1 - _SHAPE) / len(shapes))
        weights, _ = posterior(np.column_stack([logs, np.transpose(shapes) + share]))
        return weights[:, : -len(shapes)], weights[:, -len(shapes) :]

    @cached_property
    def _priors(self) -> Floats:
        return np.asarray(_STRENGTHS[:, None] * len(self.chances) * self.chances)

    def belief(self, counts: Floats) -> Floats:
        """The cells' probabilities, after these counts."""
        on_grid, on_shapes = self._mixture(counts)
        per_outcome = on_shapes / (counts.sum(axis=1, keepdims=True) + self._priors.sum(axis=1))
        found = on_grid @ self._laws + per_outcome @ self._priors
        found += counts * per_outcome.sum(axis=1, keepdims=True)
        return np.asarray(found / found.sum(axis=1, keepdims=True))

    def errs(self, counts: Floats) -> list[str]:
        """In words, what the counts of all the outcomes show."""
        (on_grid,), (on_shapes,) = self._mixture(counts[None])
        shifts, log_scales, log_prior = self._grid
        weights, _ = posterior(np.log(self._laws) @ counts + log_prior)
        sides = {"too high": shifts < 0, "too low": shifts > 0}
        sides |= {"too narrow": log_scales > 0, "too wide": log_scales < 0}
        found = [words for words, where in sides.items() if weights[where].sum() > 0.95]
        return found + ["of the wrong shape"] * bool(on_shapes.sum() > on_grid.sum())
