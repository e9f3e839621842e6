"""What a monitor keeps of its past, all of bounded size: the summed losses, and any history."""

from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.estimand import Estimand
from betcast.core.records import OPTIONAL, saved_as
from betcast.core.types import Floats
from betcast.engine.rows import Columns, concatenated
from betcast.forecasts.base import Forecast
from betcast.scores.difference import ScoreDifference


class PathPoint(NamedTuple):
    """A monitor's figures after some outcome."""

    n_outcomes: float
    time: float  #: as the clock counts it, or NaN
    log_value: float
    log_settled_value: float
    estimate: float
    lower: float
    upper: float


_AS_TABLE = saved_as(
    lambda points: np.array(points, dtype=float),
    lambda table: list(map(PathPoint._make, table.tolist())),
)


@attrs.define
class History:
    """At most `size` points spread over the whole run, and as many of the latest rows."""

    size: int
    points: list[PathPoint] = attrs.field(factory=list, metadata=_AS_TABLE)
    stride: float = 1.0  #: the fewest outcomes from one point to the next
    rows: Columns = attrs.field(factory=dict)

    def is_due(self, n_outcomes: int, n_open_steps: int) -> bool:
        """Whether to add a point. Each costs more when many steps are open, so they thin out."""
        last = self.points[-1].n_outcomes if self.points else 0
        return n_outcomes - last >= max(self.stride, n_open_steps // 8)

    def add_point(self, point: PathPoint) -> None:
        self.points.append(point)
        if len(self.points) >= self.size:  # one place is left for the present
            self.points = self.points[::-2][::-1]
            self.stride = (point.n_outcomes - self.points[0].n_outcomes + 1) / len(self.points)

    def add_rows(self, rows: Columns) -> None:
        tables = [table for table in (self.rows, rows) if table]
        joined = concatenated(tables, [len(table["outcome"]) for table in tables])
        self.rows = {name: values[-self.size :].copy() for name, values in sorted(joined.items())}


@attrs.define
class LossTotals:
    """The summed losses of the rows that have had an outcome."""

    n: int = 0
    benchmark: float = 0.0
    challenger: float = 0.0
    n_void: int = 0
    n_lost: int = 0  #: the rows whose wait ran out
    #: How many rows had settled before the sums began, in a monitor from format version 1.
    since: int = attrs.field(default=0, metadata=OPTIONAL)
    history: History | None = attrs.field(default=None, metadata=OPTIONAL)

    def add(self, estimand: Estimand, rows: Bets, outcomes: Floats, differences: Floats) -> None:
        """Take in rows that have an outcome, if the estimand is a difference of scores."""
        if not isinstance(estimand, ScoreDifference):
            return
        benchmark, challenger = estimand.losses(rows, estimand.kind.show_outcomes(outcomes))
        self.n += len(rows)
        self.benchmark += float(benchmark.sum())
        self.challenger += float(challenger.sum())
        if self.history is not None:
            pair = {"benchmark": rows.benchmark, "challenger": rows.challenger}
            values = {role: x.values if isinstance(x, Forecast) else x for role, x in pair.items()}
            self.history.add_rows(values | {"outcome": outcomes, "difference": differences})
