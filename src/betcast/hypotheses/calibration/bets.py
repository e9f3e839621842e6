"""How each kind of forecast gives cells with known probabilities, and a belief about them."""

from abc import ABC, abstractmethod
from functools import cache

import attrs
import numpy as np

from betcast.core.messages import Message, Wording
from betcast.core.types import Array, Floats, Ints, Mask, Term
from betcast.forecasts.base import Kind
from betcast.forecasts.categorical import Classes
from betcast.forecasts.quantile import Levels
from betcast.hypotheses.calibration.chances import Recalibration
from betcast.hypotheses.calibration.grids import Side, posterior
from betcast.hypotheses.calibration.ordered import FINE_EDGES, Cells

#: With more classes than this, only the likeliest one's probability is examined.
_MOST_CLASSES = 12


def with_ties(values: Floats, y: Floats) -> Floats:
    """The `values`, set to `y` wherever one of the two is the other in single precision."""
    with np.errstate(over="ignore"):
        return np.where((values == y.astype("f4")) | (values.astype("f4") == y), y, values)


class Scheme(ABC):
    """The calibration of one kind of forecast. Outcomes are never missing here."""

    @property
    @abstractmethod
    def width(self) -> int:
        """Of a lesson."""

    @property
    def backable(self) -> Mask:
        """Which cells may be bet on where the forecast calls them impossible."""
        return np.array([True])

    @abstractmethod
    def lessons(self, forecast: Term, outcomes: Array) -> Floats: ...

    @abstractmethod
    def laws(self, forecast: Term, memory: Floats) -> tuple[Floats, Floats]:
        """The cells' probabilities under the null, and under the belief."""

    @abstractmethod
    def paid(self, forecast: Term, outcomes: Array, payoffs: Floats) -> Floats:
        """What each outcome gets, given the payoff of each cell."""

    @abstractmethod
    def errs(self, forecast: Term, outcomes: Array) -> list[str]:
        """Which way the forecasts err, in words."""


@attrs.frozen
class OfChances(Scheme):
    """The cells are the classes. Each class, and the likeliest, is set against all the others."""

    labels: tuple[object, ...] | None  #: None for a yes/no event
    model: Recalibration

    @property
    def width(self) -> int:
        return (
            len(self._views(np.ones((1, len(self.labels) if self.labels else 2))))
            * self.model.width
        )

    @property
    def backable(self) -> Mask:
        sides = {"too high": [True, False], "too low": [False, True]}
        return np.array(sides.get(self.model.side, [True]))

    def _table(self, forecast: Term) -> Floats:
        if self.labels is None:
            return np.column_stack([1 - forecast, forecast])
        return np.asarray(forecast.probabilities)

    def _views(self, chances: Floats) -> list[Ints]:
        count, width = chances.shape
        if width == 2:
            return [np.ones(count, dtype=np.int64)]
        each = [np.full(count, k) for k in range(width if width <= _MOST_CLASSES else 0)]
        return [*each, chances.argmax(axis=1)]

    def lessons(self, forecast: Term, outcomes: Array) -> Floats:
        chances, rows = self._table(forecast), np.arange(len(outcomes))
        views = self._views(chances)
        return np.hstack([self.model.lessons(chances[rows, k], outcomes == k) for k in views])

    def laws(self, forecast: Term, memory: Floats) -> tuple[Floats, Floats]:
        chances, rows = self._table(forecast), np.arange(len(memory))
        views, beliefs, logs = self._views(chances), [], []
        for k, own in zip(views, np.split(memory, len(views), axis=1), strict=True):
            p, others = chances[rows, k], chances.copy()
            others[rows, k] = 0.0
            rest = others.sum(axis=1)
            chance, log, _ = self.model.belief(p, own)
            chance = np.where(p == 0, 0.0, np.where(rest == 0, 1.0, chance))
            others *= ((1 - chance) / np.where(rest > 0, rest, 1.0))[:, None]
            others[rows, k] = chance
            beliefs.append(others)
            logs.append(log)
        weights, _ = posterior(np.transpose(logs))
        return chances, np.einsum("rv,vrk->rk", weights, np.array(beliefs))

    def paid(self, forecast: Term, outcomes: Array, payoffs: Floats) -> Floats:
        return np.asarray(payoffs[np.arange(len(payoffs)), outcomes.astype(np.int64)])

    def errs(self, forecast: Term, outcomes: Array) -> list[str]:
        chances, rows = self._table(forecast), np.arange(len(outcomes))
        found = [self.model.errs(chances[rows, k], outcomes == k) for k in self._views(chances)]
        if self.labels is None:
            return found[0]
        named = self.labels[1:] if len(self.labels) == 2 else self.labels[: len(found) - 1]
        words = [
            f"{err} for {label}" if err in {"too high", "too low"} else err
            for label, own in zip(named, found, strict=False)
            for err in own
        ]
        if len(self.labels) > 2:
            words += [
                {"too high": "too sure", "too low": "too timid"}.get(x, x) for x in found[-1][:1]
            ]
        return list(dict.fromkeys(words))


@attrs.frozen
class OfCells(Scheme):
    """The cells are stretches of the PIT. The belief sees nothing of the row's own forecast."""

    cells: Cells

    @abstractmethod
    def span(self, forecast: Term, outcomes: Array) -> tuple[Floats, Floats]:
        """The PIT values between which each outcome lies."""

    @property
    def width(self) -> int:
        return len(self.cells.chances)

    def lessons(self, forecast: Term, outcomes: Array) -> Floats:
        return self.cells.lessons(*self.span(forecast, outcomes))

    def laws(self, forecast: Term, memory: Floats) -> tuple[Floats, Floats]:
        return np.broadcast_to(self.cells.chances, memory.shape), self.cells.belief(memory)

    def paid(self, forecast: Term, outcomes: Array, payoffs: Floats) -> Floats:
        return np.asarray((self.lessons(forecast, outcomes) * payoffs).sum(axis=1).clip(-1.0))

    def errs(self, forecast: Term, outcomes: Array) -> list[str]:
        return self.cells.errs(self.lessons(forecast, outcomes).sum(axis=0))


class OfPitValues(OfCells):
    def span(self, forecast: Term, outcomes: Array) -> tuple[Floats, Floats]:
        cell = self.cells.edges[1:-1].searchsorted(outcomes, "right")
        return self.cells.edges[cell], self.cells.edges[cell + 1]


class OfRanks(OfCells):
    """A tied outcome gets the mean payoff of its ranks."""

    def span(self, forecast: Term, outcomes: Array) -> tuple[Floats, Floats]:
        y = outcomes[:, None]
        members = with_ties(forecast.values, y)
        ranks = (members == members).sum(axis=1) + 1
        return (members < y).sum(axis=1) / ranks, ((members <= y).sum(axis=1) + 1) / ranks


class OfQuantiles(OfCells):
    """An outcome on a quantile gets the least payoff of the bins that it touches."""

    def span(self, forecast: Term, outcomes: Array) -> tuple[Floats, Floats]:
        y, edges = outcomes[:, None], self.cells.edges
        values = with_ties(forecast.values, y)
        return edges[(values < y).sum(axis=1)], edges[(values <= y).sum(axis=1) + 1]

    def paid(self, forecast: Term, outcomes: Array, payoffs: Floats) -> Floats:
        touched = self.lessons(forecast, outcomes) > 0
        return np.asarray(payoffs.min(axis=1, where=touched, initial=np.inf))


PIT_VALUES, RANKS = OfPitValues(Cells(FINE_EDGES)), OfRanks(Cells(FINE_EDGES))


@cache
def scheme_for(kind: Kind, side: Side) -> Scheme:
    """Raises if that kind has no calibration, or none of one side."""
    if kind.name == "point":
        remedy = Wording("pass it as Quantiles with its level", "pass its level with --levels")
        raise ValueError(
            Message(
                "a point forecast states no probability, so it has no calibration; if it is a "
                "quantile, such as a value at risk, {remedy}",
                remedy=remedy,
            )
        )
    is_single = kind.name == "binary" or (isinstance(kind, Levels) and len(kind.levels) == 1)
    if side != "two-sided" and not is_single:
        raise ValueError(f"a test of {side!r} alone is for yes/no forecasts, or one quantile")
    if isinstance(kind, Levels):
        return OfQuantiles(Cells(kind.levels, side))
    if kind.is_real:
        return RANKS
    return OfChances(kind.labels if isinstance(kind, Classes) else None, Recalibration(side))
