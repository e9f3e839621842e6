"""Measures on (0, 1), and their integrals over many intervals at once.

Each measure ν gives ∫θ dν and ∫(1 − θ) dν over [low, high) as sums of positive terms, so that
nothing cancels however short the interval is. A density is cut into smooth panels once, because
general-purpose quadrature would have to find its jumps and poles for every pair of forecasts.
"""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from betcast.core.errors import first_row
from betcast.core.types import Floats, Ints

_MOST_PANELS = 20_000


def _range_sums(terms: Floats, start: Ints, stop: Ints) -> Floats:
    """Return `terms[:, start:stop].sum(1)` for each start and stop."""
    if not len(start):
        return np.empty((2, 0))
    padded = np.pad(terms, [(0, 0), (0, 2)])
    sums = np.add.reduceat(padded, np.column_stack([start, stop]).ravel(), axis=1)[:, ::2]
    return np.where(start < stop, sums, 0.0)


@attrs.frozen(eq=False)
class PointMasses:
    """A measure on a few places. `terms` holds θ and 1 − θ at each, times its mass."""

    places: Floats
    terms: Floats

    @classmethod
    def from_weights(cls, places: tuple[float, ...], weights: tuple[float, ...] | None) -> Self:
        order = np.argsort(places)
        theta = np.array(places)[order]
        masses = np.array(weights or [1.0] * len(places))[order]
        return cls(theta, np.array([theta, 1 - theta]) * masses)

    def moments(self, low: Floats, high: Floats) -> Floats:
        return _range_sums(self.terms, *self.places.searchsorted([low, high]))


def _lobatto(count: int) -> tuple[Floats, Floats]:
    """Return a quadrature rule that includes a panel's ends, and so notices a jump near one."""
    nodes, weights = roots_jacobi(count - 2, 1, 1)
    end = [2 / (count * (count - 1))]
    return np.concatenate([[-1], nodes, [1]]), np.concatenate([end, weights / (1 - nodes**2), end])


def _integrate(
    density: Callable[[Floats], Floats], low: Floats, high: Floats, rule: tuple[Floats, Floats]
) -> Floats:
    nodes, weights = rule
    half = (high - low)[:, None] / 2
    theta = np.minimum(low[:, None] + half * (1 + nodes), high[:, None])
    try:
        values = np.broadcast_to(np.asarray(density(theta), dtype=float), theta.shape)
    except (TypeError, ValueError):  # the density takes one number at a time
        values = np.vectorize(density, otypes=[float])(theta)
    if (bad := first_row(~(values >= 0))) is not None:
        raise ValueError(
            f"density must be 0 or more on (0, 1), got {values.flat[bad]} at {theta.flat[bad]:g}"
        )
    masses = values * half * weights
    return np.array([(masses * theta).sum(1), (masses * (1 - theta)).sum(1)])


def _tail(last: Floats, before: Floats) -> Floats:
    """Return the rest of the geometric series that the halving panels form next to a pole."""
    ratio = last / before
    return np.where(last == 0, 0.0, np.where(ratio < 0.999, last * ratio / (1 - ratio), np.inf))


@attrs.frozen(eq=False)
class Density:
    """A measure with a density, cut into panels that halve towards 0, 1 and every jump."""

    density: Callable[[Floats], Floats]
    edges: Floats
    terms: Floats  #: both integrals on each panel, between those of the tails at 0 and at 1
    rule: tuple[Floats, Floats]

    @classmethod
    def from_function(cls, density: Callable[[Floats], Floats]) -> Self:
        # Two rules without a node in the middle would agree on a jump there, and both be wrong.
        rule, control = roots_legendre(12), _lobatto(13)
        towards_0, towards_1 = 2.0 ** np.arange(-500, -9), 1 - 2.0 ** np.arange(-10, -54, -1)
        edges = np.concatenate([towards_0, np.arange(1, 512) / 512, towards_1])
        while len(edges) < _MOST_PANELS:
            low, high = edges[:-1], edges[1:]
            terms = _integrate(density, low, high, rule)
            if not np.isfinite(terms).all() or not terms.any():
                raise ValueError("density must be finite inside (0, 1), and somewhere positive")
            error = abs(terms - _integrate(density, low, high, control)).sum(0)
            width = high - low
            allowed = (1e-13 + 1e-14 / (1 - high)) * terms.sum(0) + 1e-17 * width * terms.sum()
            rough = (error > allowed) & (width > 1e-14 * high)
            if not rough.any():
                # Next to 1, floats are too sparse for the tail to be read off the last panels.
                widths = 2.0 ** np.array([-500, -499, -30, -29])
                ends = np.append(2 * widths[:2], 1 - widths[2:])
                near = _integrate(density, ends - widths, ends, rule).T
                last = _tail(near[2], near[3]) * (near[2] / near[3]) ** 23
                tails = _tail(near[0], near[1]), np.where(near[2] == 0, 0.0, last)
                return cls(density, edges, np.column_stack([tails[0], terms, tails[1]]), rule)
            edges = np.sort(np.concatenate([edges, (low + high)[rough] / 2]))
        raise ValueError("density is too rough to integrate; smooth it, or use atoms")

    def moments(self, low: Floats, high: Floats) -> Floats:
        edges = self.edges
        a, b = np.clip(low, edges[0], edges[-1]), np.clip(high, edges[0], edges[-1])
        first, last = edges.searchsorted(a), edges.searchsorted(b, side="right") - 1
        inner_a = np.minimum(edges[first], b)
        inner_b = np.maximum(edges[last], inner_a)
        start = np.where((low == 0) & (high > 0), 0, first + 1)
        stop = last + 1 + ((high == 1) & (low < 1))
        return (
            _integrate(self.density, a, inner_a, self.rule)
            + _range_sums(self.terms, start, stop)
            + _integrate(self.density, inner_b, b, self.rule)
        )
