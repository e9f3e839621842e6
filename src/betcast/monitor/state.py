"""All that changes in a monitor, as it is saved. The fields' names are the keys of the file."""

import math
from collections.abc import Hashable

import attrs

from betcast.confidence_sequences.running import RunningAverage
from betcast.core.saved import OPTIONAL, saved_as
from betcast.core.types import State
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.monitor import keys, stepping
from betcast.monitor.clock import Clock
from betcast.monitor.ledger import OpenRows
from betcast.monitor.record import LossTotals
from betcast.strategies.batch import OpenBets
from betcast.strategies.deadline import When

_KEY = saved_as(keys.written, keys.restored)


@attrs.define
class Alarm:
    """What a change detector keeps beside its books."""

    run_length: float
    has_gone: bool = False
    at: Hashable = attrs.field(default=None, metadata=_KEY)
    began: Hashable = attrs.field(default=None, metadata=_KEY)
    #: Where a change may have begun: each such key, the growth since, and the number of rows.
    stretches: list[tuple[Hashable, float, int]] = attrs.field(
        factory=list, metadata=saved_as(keys.all_written, keys.all_restored)
    )
    log_value: float = -math.inf  #: at the last outcome
    paid_in: int = 0  #: since then


@attrs.frozen
class Question:
    """What the user wants a monitor's results to say."""

    alpha: float | None = None  #: None for that of the process
    margin: float | None = None
    names: tuple[str, str] | None = None
    approximate: bool = attrs.field(default=False, metadata=OPTIONAL)
    #: That of a fixed-sample look, and so None unless `approximate`.
    deadline: When | None = attrs.field(default=None, metadata=OPTIONAL)


@attrs.define(kw_only=True)
class MonitorState:
    """The running state of a monitor.

    The columns of `open` are those of an `Arrival`, and for each row: its `number` in order of
    issue; that of the first row of its `call`; whether it came `in_crowd`; its
    `step` in the average; its largest `stake`; and for each bettor its `tickets`, or
    its `stakes` if it is placed only as it settles, and any `weights` of a rule. A null that learns
    adds the `memory` of its issue.
    """

    lag: int
    books: list[State]  #: per bettor, the merger's state
    learners: list[State]  #: per bettor, its learner's state
    average: RunningAverage
    open: OpenRows = attrs.field(
        factory=OpenRows, metadata=saved_as(OpenRows.written, OpenRows.restored)
    )
    covariates: tuple[str, ...] | None = None  #: their names, from the first forecast on
    batch: Hashable = attrs.field(default=None, metadata=_KEY)  #: one that may still be joined
    n_forecasts: int = 0
    n_outcomes: int = 0
    n_bets: int = 0
    log_highest: float = 0.0
    stopped_at: int | None = None
    board: LossTotals = attrs.field(factory=LossTotals)
    question: Question = attrs.field(default=Question(), metadata=OPTIONAL)
    #: Digests of all that the user's own parts held when the monitor began.
    settings: dict[str, str] = attrs.field(factory=dict, metadata=OPTIONAL)
    #: The warnings that have been given.
    doubts: tuple[str, ...] = attrs.field(default=(), metadata=OPTIONAL)
    #: None until a forecast has shown it.
    kind: Kind | None = attrs.field(default=YES_NO, metadata=OPTIONAL)
    #: The bets offered so far, if any strategy is told of them.
    n_offered: int = attrs.field(default=0, metadata=OPTIONAL)
    #: Per bettor, the state of its batch strategy; and by each open step's first row, its records.
    rules: list[State] = attrs.field(factory=list, metadata=OPTIONAL)
    steps: dict[int, list[OpenBets | None]] = attrs.field(
        factory=dict, metadata=OPTIONAL | saved_as(stepping.written, stepping.restored)
    )
    #: For a null that learns, the sum of its lessons.
    memory: list[float] = attrs.field(factory=list, metadata=OPTIONAL)
    alarm: Alarm | None = attrs.field(default=None, metadata=OPTIONAL)
    clock: Clock | None = attrs.field(default=None, metadata=OPTIONAL)
