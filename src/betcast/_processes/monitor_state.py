"""All that changes in a monitor. The names of these fields are the keys of the saved format."""

from collections.abc import Hashable
from typing import Any

import attrs

from betcast._base.bets import Bet
from betcast._base.types import State
from betcast._processes.running_average import RunningAverage


@attrs.frozen
class OpenForecast:
    """A forecast that awaits its outcome."""

    bet: Bet | None
    largest_stake: float
    tickets: list[Any]  #: per bettor
    terms: tuple[float, ...] | None  #: for the average; None if the row is not part of it
    step: int


@attrs.define(kw_only=True)
class MonitorState:
    """The running state of a monitor."""

    lag: int
    books: list[State]  #: per bettor, the merger's state
    learners: list[State]  #: per bettor, its learner's state
    average: RunningAverage
    open: dict[Hashable, OpenForecast] = attrs.field(factory=dict)
    covariates: tuple[str, ...] | None = None  #: their names, from the first forecast on
    batch: Hashable = None  #: the label of a batch that may still be joined
    n_forecasts: int = 0
    n_outcomes: int = 0
    n_bets: int = 0
    log_highest: float = 0.0
    stopped_at: int | None = None
