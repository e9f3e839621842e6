"""The base classes of mergers."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, TypeAlias

from betcast.core import scaled_float
from betcast.core.loops import step
from betcast.core.overrides import overrides
from betcast.core.records import Record, refill
from betcast.core.tickets import NO_TICKET
from betcast.core.types import Operand, State

#: The value with open bets lost, then with open bets at cost, each as `money`.
Reading: TypeAlias = tuple[float, float, float, float]
#: The methods that a closed form for a `StepMerger` stands for.
ALL_OF_IT = ("start", "place", "settle", "log_value", "place_step", "settle_step", "read_step")


class Merger(ABC):
    """Keeps the books: turns bets, as they are placed and settled, into one running e-value.

    Subclasses write four small methods on a state that they change in place. The same four
    serve arrays, live monitoring and `betcast.merge`. Every row is placed and settled, with a
    stake of 0 if it has no bet.

    The contract: the value starts at 1 and is never negative, and if each payout has
    expectation at most 1 *given what was known when its bet was placed*, the value has
    expectation at most 1 at every stopping time. A merger that cannot promise this for some
    schedule raises `ValueError` in `start` or `place`. Test it with
    `betcast.testing.check_merger`.
    """

    @abstractmethod
    def start(self, lag: int, horizon: int | None) -> State:
        """A fresh, mutable state.

        `lag` is the declared lag, which is 1 for rows with free times. `horizon` is the number
        of rows, or None in a monitor.
        """

    @abstractmethod
    def place(self, state: State, stake: float, turn: int) -> State:
        """Open a bet of the fraction `stake`, and return a ticket by which to settle it.

        `turn`, below `lag` and `horizon`, is shared by rows a multiple of `lag` steps apart.
        """

    @abstractmethod
    def settle(self, state: State, ticket: State, payout: float) -> None:
        """Close a bet. Each unit staked brings back `payout` = 1 + payoff: 0 if lost, 1 if void."""

    @abstractmethod
    def log_value(self, state: State) -> float:
        """The log of the e-process now, with open bets counted as lost."""


class StepMerger(Merger):
    """A merger whose state is a `Record` and whose tickets are pairs of floats, for compiling.

    Its steps raise before they change anything.
    """

    @staticmethod
    @abstractmethod
    def place_step(state: State, stake: float, turn: int) -> tuple[float, float]: ...

    @staticmethod
    @abstractmethod
    def settle_step(state: State, ticket: Operand, payout: float) -> None: ...

    @staticmethod
    @abstractmethod
    def read_step(state: State) -> Reading: ...

    @staticmethod
    @step
    def is_stale_step(state: State) -> bool:
        """Whether the value at cost has to be added up afresh from the open bets' tickets."""
        return False

    @staticmethod
    @step
    def recount_step(state: State, tickets: Operand) -> Reading:
        """Do that, and read the books."""
        return math.nan, math.nan, math.nan, math.nan

    @abstractmethod
    def blank(self, length: int) -> Record:
        """A record of the shape that a flat state of this length has."""

    def multiplies(self, lag: int) -> bool:
        """Whether its value is Π (1 + λx) if no bets overlap."""
        return False

    def record(self, state: State) -> State:
        """A state as its record: a subclass or a saved file may hold it as a flat list."""
        return state if isinstance(state, Record) else refill(self.blank(len(state)), state)

    def _changing(self, state: State, change: Callable[..., State], *arguments: object) -> State:
        record = self.record(state)
        result = change(record, *arguments)
        if record is not state:
            state[: len(record)] = record
        return result

    def place(self, state: State, stake: float, turn: int) -> State:
        return self._changing(state, self.place_step, stake, turn)

    def settle(self, state: State, ticket: State, payout: float) -> None:
        self._changing(state, self.settle_step, ticket, payout)

    def log_value(self, state: State) -> float:
        amount, level, _, _ = self.read_step(self.record(state))
        return scaled_float.log_of(amount, level)


def _read_by_voiding(merger: Merger, state: State, tickets: Iterable[State]) -> Reading:
    at_cost = copy.deepcopy(state)
    for ticket in tickets:
        if ticket is not NO_TICKET:
            merger.settle(at_cost, ticket, 1.0)
    values = float(merger.log_value(state)), float(merger.log_value(at_cost))
    if any(map(math.isnan, values)):
        raise ValueError(
            f"{type(merger).__name__}.log_value must not be NaN; "
            "mind stakes of 0 and 1, and payouts of 0 and infinity"
        )
    return (*scaled_float.from_log(values[0]), *scaled_float.from_log(values[1]))


class Bookkeeping(NamedTuple):
    """How to keep a merger's books: by its steps, or by its methods if it has overridden any."""

    place: Callable[[State, float, int], State]
    settle: Callable[[State, State, float], None]
    glance: Callable[[State], Reading]
    is_stale: Callable[[State], bool]
    recount: Callable[[State, Iterable[State]], Reading]
    by_steps: bool

    @classmethod
    def of(cls, merger: Merger, start: State) -> "Bookkeeping":
        """For books that begin as `start`."""
        if (
            isinstance(merger, StepMerger)
            and isinstance(start, Record)
            and not overrides(merger, StepMerger, "place", "settle", "log_value")
        ):
            reading = merger.read_step, merger.is_stale_step, merger.recount_step
            return cls(merger.place_step, merger.settle_step, *reading, by_steps=True)
        recount = partial(_read_by_voiding, merger)
        glance = partial(recount, tickets=())
        return cls(merger.place, merger.settle, glance, lambda _: True, recount, by_steps=False)

    def read(self, state: State, tickets: Iterable[State]) -> Reading:
        """Both values, given the open bets' tickets."""
        return self.recount(state, tickets) if self.is_stale(state) else self.glance(state)
