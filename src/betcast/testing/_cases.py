"""The seeded rows on which parts are checked, for each kind of forecast."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import attrs
import numpy as np
from scipy.special import ndtri

from betcast.core.types import Array, Column, Floats, KindName, Range
from betcast.forecasts.categorical import Categorical
from betcast.forecasts.ensemble import Ensemble
from betcast.forecasts.point import Point
from betcast.forecasts.quantile import HUB_LEVELS, Quantiles
from betcast.testing._exact import all_outcomes

ROWS = 60


class Cases(Protocol):
    """Where a trial's rows come from."""

    def rows(self, rng: np.random.Generator, seed: int, extremes: bool) -> dict[str, Column]:
        """`ROWS` outcomes, of which one is missing, and their forecasts."""

    def settings(self, lag: int) -> Iterator[tuple[str, dict[str, Column], Floats]]:
        """For the exact check: words, its keywords, and the latest outcome known on each row.

        Forecasts that give that outcome away catch a part that looks ahead.
        """


def _latest(n: int, count: int, lag: int) -> Floats:
    places = all_outcomes(n, count)
    return np.vstack([np.zeros((lag, places.shape[1])), places])[:n]


class YesNoCases:
    """Rows with both sides, equal forecasts and a missing forecast."""

    def rows(self, rng: np.random.Generator, seed: int, extremes: bool) -> dict[str, Column]:
        p, q = rng.uniform(0.05, 0.95, (2, ROWS))
        y = (rng.random(ROWS) < (q if seed % 2 else p)) * 1.0
        q[7], p[11], y[13] = p[7], np.nan, np.nan
        if extremes:
            p[20:], q[20:] = rng.choice([0, 1e-12, 0.5, 1 - 1e-12, 1], (2, ROWS - 20))
        return {"outcomes": y, "benchmark": p, "challenger": q}

    def settings(self, lag: int) -> Iterator[tuple[str, dict[str, Column], Floats]]:
        latest = _latest(7, 2, lag)
        pairs = {
            "constant forecasts": (np.full(7, 0.3), np.full(7, 0.6)),
            "bets on both sides": (
                [0.3, 0.7, 0.2, np.nan, 0.6, 0.4, 0.9],
                [0.6, 0.4, 0.8, 0.5, 0.1, 0.7, 0.4],
            ),
            "forecasts that follow the outcomes": (0.2 + 0.2 * latest, 0.55 + 0.3 * latest),
        }
        for words, (p, q) in pairs.items():
            yield words, {"benchmark": p, "challenger": q}, latest


@attrs.frozen(eq=False)
class Pool:
    """Rows that are drawn from a few possible outcomes and a few forecasts."""

    outcomes: Sequence[object]
    forecasts: Mapping[str, Column]  #: each can be indexed by row
    size: int
    ordinary: int  #: the forecasts from this one on are extreme

    def _picked(self, rows: Array) -> dict[str, Column]:
        return {role: values[rows] for role, values in self.forecasts.items()}

    def rows(self, rng: np.random.Generator, seed: int, extremes: bool) -> dict[str, Column]:
        outcomes = np.array(self.outcomes, dtype=object)[
            rng.integers(len(self.outcomes), size=ROWS)
        ]
        outcomes[13] = None
        picks = rng.integers(self.size if extremes else self.ordinary, size=ROWS)
        return {"outcomes": outcomes, **self._picked(picks)}

    def settings(self, lag: int) -> Iterator[tuple[str, dict[str, Column], Floats]]:
        count = len(self.outcomes)
        n = max(2, int(np.log(800) / np.log(count)))
        latest = _latest(n, count, lag)
        picks = {
            "changing forecasts": np.arange(n),
            "forecasts that follow the outcomes": latest.astype(int),
        }
        for words, rows in picks.items():
            known = self._picked(rows % self.ordinary)
            yield words, {"outcomes": self.outcomes, "rows": n, **known}, latest / (count - 1)


def class_pool(count: int = 3) -> Pool:
    """Forecasts of `count` classes, among them equal ones and ones that rule classes out."""
    rng = np.random.default_rng(0)
    p, q = rng.dirichlet(np.full(count, 3.0), (2, 24))
    q[9], p[10] = p[9], np.nan
    for extreme in (p, q):
        extreme[12:] = rng.choice([0, 1e-12, 1, 1], (12, count))
        extreme[12:, 0] += extreme[12:].sum(axis=1) < 1
        extreme[12:] /= extreme[12:].sum(axis=1, keepdims=True)
    return Pool(range(count), {"benchmark": Categorical(p), "challenger": Categorical(q)}, 24, 12)


def real_forecasts(
    kind: KindName, centres: Floats, spreads: Floats, levels: Sequence[float], members: int = 5
) -> Quantiles | Ensemble | Point:
    """Roughly normal forecasts, which stay within one spread of their centres."""
    if kind == "point":
        return Point(centres)
    shape = ndtri(levels if kind == "quantile" else (np.arange(members)[::-1] + 0.5) / members)
    values = centres[:, None] + spreads[:, None] * shape / max(abs(shape).max(), 1)
    return Quantiles(values, levels) if kind == "quantile" else Ensemble(values)


def inside(ends: Range | None) -> tuple[float, float]:
    """A finite stretch of the possible outcomes."""
    low, high = ends or (-np.inf, np.inf)
    low = low if np.isfinite(low) else min(high - 10, -5.0)
    return low, (high if np.isfinite(high) else max(low + 10, 5.0))


def real_pool(kind: KindName, levels: Sequence[float], ends: Range | None) -> Pool:
    """Forecasts of a number, among them equal ones and ones without any spread."""
    rng, (low, high) = np.random.default_rng(0), inside(ends)
    centres, spreads = rng.uniform(0.3, 0.7, (2, 24)), rng.uniform(0.05, 0.25, (2, 24))
    centres[1, 9], spreads[1, 9], centres[0, 10] = centres[0, 9], spreads[0, 9], np.nan
    centres[:, 12:], spreads[:, 12:] = rng.choice([0.5, 0.5 + 1e-13, 0.02], (2, 12)), 0.0
    p, q = (
        real_forecasts(kind, low + (high - low) * centre, (high - low) * spread, levels)
        for centre, spread in zip(centres, spreads, strict=True)
    )
    outcomes = [low + (high - low) * share for share in (0.02, 0.5, 0.98)]
    return Pool(outcomes, {"benchmark": p, "challenger": q}, 24, 12)


def cases_for(
    kind: KindName, levels: Sequence[float] = HUB_LEVELS, ends: Range | None = None
) -> Cases:
    """Two forecasters of that kind."""
    if kind == "binary":
        return YesNoCases()
    return class_pool() if kind == "categorical" else real_pool(kind, levels, ends)
