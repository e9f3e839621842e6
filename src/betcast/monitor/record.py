"""What a monitor keeps of the past, all of bounded size: mean scores, and any history."""

from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.saved import OPTIONAL, saved_as
from betcast.core.types import Floats
from betcast.forecasts.base import Forecast
from betcast.monitor.ledger import Columns, joined
from betcast.scores.difference import ScoreDifference


class Point(NamedTuple):
    """The figures after some outcome."""

    n_outcomes: float
    time: float  #: as the clock counts it, or NaN
    log_value: float
    log_settled_value: float
    estimate: float
    lower: float
    upper: float


def _as_table(points: list[Point]) -> Floats:
    return np.array(points, dtype=float)


def _from_table(table: Floats) -> list[Point]:
    return [Point(*row) for row in table.tolist()]


@attrs.define
class History:
    """At most `size` points spread over the whole run, and as many of the latest rows."""

    size: int
    points: list[Point] = attrs.field(factory=list, metadata=saved_as(_as_table, _from_table))
    stride: float = 1.0  #: the fewest outcomes from one point to the next
    rows: Columns = attrs.field(factory=dict)

    def is_due(self, n_outcomes: int, open_steps: int) -> bool:
        """An interval takes longer the more steps are open, so points are then further apart."""
        last = self.points[-1].n_outcomes if self.points else 0
        return n_outcomes - last >= max(self.stride, open_steps // 8)

    def add(self, point: Point) -> None:
        self.points.append(point)
        if len(self.points) >= self.size:  # one place is left for the present
            self.points = self.points[::-2][::-1]
            self.stride = (point.n_outcomes - self.points[0].n_outcomes + 1) / len(self.points)

    def keep(self, rows: Columns) -> None:
        parts = [x for x in (self.rows, rows) if x]
        whole = joined(parts, [len(x["outcome"]) for x in parts])
        self.rows = {name: values[-self.size :].copy() for name, values in sorted(whole.items())}


@attrs.define
class LossTotals:
    """The summed losses of the rows that have had an outcome."""

    n: int = 0
    benchmark: float = 0.0
    challenger: float = 0.0
    n_void: int = 0
    n_lost: int = 0  #: given up on after the wait
    #: How many rows had settled before the board was kept.
    since: int = attrs.field(default=0, metadata=OPTIONAL)
    history: History | None = attrs.field(default=None, metadata=OPTIONAL)

    def add(self, difference: ScoreDifference, rows: Bets, outcomes: Floats, leads: Floats) -> None:
        """Take in rows that have an outcome, with their score differences."""
        first, second = difference.losses(rows, difference.kind.show_outcomes(outcomes))
        self.n += len(rows)
        self.benchmark += float(first.sum())
        self.challenger += float(second.sum())
        if self.history is not None:
            pair = {"benchmark": rows.benchmark, "challenger": rows.challenger}
            kept = {role: x.values if isinstance(x, Forecast) else x for role, x in pair.items()}
            self.history.keep(kept | {"outcome": outcomes, "difference": leads})
