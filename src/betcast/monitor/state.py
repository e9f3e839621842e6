"""All that changes in a monitor, as it is saved. The fields' names are the keys of the file.

A field that is marked optional is written only if it differs from its default.
"""

import math
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from betcast.averages.running import Four, RunningAverage
from betcast.core.bets import Bet, Bets
from betcast.core.estimand import Estimand, Outlook
from betcast.core.types import Floats, State
from betcast.forecasts.base import Forecast, Kind
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.base import NullHypothesis
from betcast.hypotheses.offers import bets_on
from betcast.monitor.clock import Clock
from betcast.scores.outlooks import YesNoOutlook

_OPTIONAL = {"optional": True}


@attrs.frozen
class SavedRow:
    """An open row of any kind. Its bet and its limits are worked out again when it is loaded."""

    forecasts: dict[str, Floats]
    covariates: dict[str, Floats]
    has_bet: bool
    memory: list[float] = attrs.field(factory=list, metadata=_OPTIONAL)


@attrs.frozen
class OpenForecast:
    """A forecast that awaits its outcome: a yes/no `bet` and its `terms`, or else a `row`."""

    bet: Bet | None
    largest_stake: float
    tickets: list[State]  #: per bettor
    terms: tuple[float, ...] | None  #: for the average; None if the row is not part of it
    step: int
    row: SavedRow | None = attrs.field(default=None, metadata=_OPTIONAL)
    in_crowd: bool = attrs.field(default=False, metadata=_OPTIONAL)
    call: int | None = attrs.field(default=None, metadata=_OPTIONAL)  #: its key in `steps`
    weights: Sequence[float] = attrs.field(default=(), metadata=_OPTIONAL)  #: per bettor


@attrs.define
class Alarm:
    """What a change detector keeps beside its books."""

    run_length: float
    has_gone: bool = False
    at: Hashable = None
    began: Hashable = None
    #: Where a change may have begun: each such key, the growth since, and the number of rows.
    stretches: list[tuple[Hashable, float, int]] = attrs.field(factory=list)
    log_value: float = -math.inf  #: at the last outcome
    paid_in: int = 0  #: since then


@attrs.define(kw_only=True)
class MonitorState:
    """The running state of a monitor, which keeps its open forecasts apart, as `Waiting`."""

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
    #: None until a forecast has shown it.
    kind: Kind | None = attrs.field(default=YES_NO, metadata=_OPTIONAL)
    #: The bets offered so far, if any strategy is told of them.
    n_offered: int = attrs.field(default=0, metadata=_OPTIONAL)
    #: Per bettor, the state of its `Stepwise` rule; and by each open step's first row, its records.
    rules: list[State] = attrs.field(factory=list, metadata=_OPTIONAL)
    steps: dict[int, list[State]] = attrs.field(factory=dict, metadata=_OPTIONAL)
    #: For a null that learns, the sum of its lessons.
    memory: list[float] = attrs.field(factory=list, metadata=_OPTIONAL)
    alarm: Alarm | None = attrs.field(default=None, metadata=_OPTIONAL)
    clock: Clock | None = attrs.field(default=None, metadata=_OPTIONAL)


@attrs.define(kw_only=True)
class Waiting:
    """An open forecast, ready to be settled. What it holds has one row."""

    row: Bets | None = None  #: None if a forecast is missing or the condition is false
    bets: Bets | None = None
    bet: Bet | None = None
    outlook: Outlook | None = None
    limits: Four | None = None
    largest_stake: float = 0.0
    tickets: list[State] = attrs.field(factory=list)
    step: int = 0
    in_crowd: bool = False
    call: int | None = None
    weights: Sequence[float] = ()
    unplaced: Sequence[float] = ()  #: the stakes, if it is placed only as it settles

    def expect(self, outlook: Outlook) -> None:
        """Make it part of the average."""
        self.outlook = outlook
        self.limits = outlook.low.item(), outlook.high.item(), outlook.centre.item()

    def saved(self, roles: tuple[str, ...]) -> OpenForecast:
        entry = OpenForecast(
            None,
            self.largest_stake,
            self.tickets,
            None,
            self.step,
            None,
            self.in_crowd,
            self.call,
            self.weights,
        )
        if isinstance(self.outlook, YesNoOutlook) and (self.bets is None or not self.bets.terms):
            terms = tuple(x.item() for x in attrs.astuple(self.outlook, recurse=False))
            return attrs.evolve(entry, bet=self.bet, terms=terms)
        if self.row is None:
            return entry
        given = {role: getattr(self.row, role) for role in roles}
        values = {role: x.values if isinstance(x, Forecast) else x for role, x in given.items()}
        memory = self.row.memory[0].tolist() if "memory" in self.row.terms else []
        row = SavedRow(values, dict(self.row.covariates), self.bets is not None, memory)
        return attrs.evolve(entry, row=row)

    @classmethod
    def loaded(
        cls, entry: OpenForecast, null: NullHypothesis, kind: Kind, estimand: Estimand | None
    ) -> "Waiting":
        found = cls(largest_stake=entry.largest_stake, tickets=entry.tickets, step=entry.step)
        found.in_crowd, found.call, found.weights = entry.in_crowd, entry.call, entry.weights
        if entry.terms is not None:
            found.expect(YesNoOutlook(*np.array(entry.terms)[:, None]))
        if entry.bet is not None:
            found.bets = entry.bet.alone()
        if entry.row is not None:
            forecasts = {role: kind.wrap(x) for role, x in entry.row.forecasts.items()}
            if entry.row.memory:
                forecasts["memory"] = np.array([entry.row.memory])
            found.row = Bets.of(1, forecasts, entry.row.covariates)
            if estimand is not None:
                found.expect(estimand.outlook(found.row))
            found.bets = bets_on(null, found.row)[0] if entry.row.has_bet else None
        if found.bets is not None:
            (found.bet,) = found.bets
        return found
