"""The base classes of mergers, and the one way in which the engine calls any merger."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from betcast.core import scaled_float
from betcast.core.loops import kernel
from betcast.core.overrides import overrides
from betcast.core.records import NO_TICKET, Record, refill
from betcast.core.types import State

R = TypeVar("R", bound=Record)
T = TypeVar("T")

#: The wealth with open bets counted as lost, and then with them at cost, as two scaled floats.
Wealth: TypeAlias = tuple[float, float, float, float]
#: What a built-in merger remembers of an open bet, in order to settle it.
Ticket: TypeAlias = tuple[float, float]
#: A subclass that overrides any of these methods cannot be computed by its parent's closed form.
METHODS = ("start", "place", "settle", "log_value", "place_step", "settle_step", "read_step")


class Merger(ABC):
    """Turns bets, as they are placed and settled, into one running e-value.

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
        """Return a fresh, mutable state.

        `lag` is the declared lag, which is 1 for rows that have their own times. `horizon` is the
        number of rows, or None in a monitor.
        """

    @abstractmethod
    def place(self, state: State, stake: float, turn: int) -> State:
        """Open a bet of the fraction `stake`, and return a *ticket*, which `settle` gets back.

        The ticket is whatever the merger needs to remember of the bet. `turn` is an index below
        both `lag` and `horizon`, and is the same for rows a multiple of `lag` steps apart.
        """

    @abstractmethod
    def settle(self, state: State, ticket: State, payout: float) -> None:
        """Close a bet. Each unit staked brings back `payout` = 1 + payoff: 0 if lost, 1 if void."""

    @abstractmethod
    def log_value(self, state: State) -> float:
        """The log of the e-process now, with open bets counted as lost."""


class KernelMerger(Merger, Generic[R]):
    """A merger that can be compiled: its state is a `Record`, and its `*_step` methods are kernels.

    A kernel that raises must do so before it has changed the state.
    """

    @staticmethod
    @abstractmethod
    def place_step(state: R, stake: float, turn: int) -> Ticket:
        """The kernel of `place`."""

    @staticmethod
    @abstractmethod
    def settle_step(state: R, ticket: Ticket, payout: float) -> None:
        """The kernel of `settle`."""

    @staticmethod
    @abstractmethod
    def read_step(state: R) -> Wealth:
        """The wealth with open bets lost, and with them at cost."""

    @staticmethod
    @kernel
    def is_stale_step(state: R) -> bool:
        """Whether rounding has spoiled the wealth at cost, so that `recount_step` is needed."""
        return False

    @staticmethod
    @kernel
    def recount_step(state: R, tickets: Iterable[Ticket]) -> Wealth:
        """Recompute the wealth at cost from the open bets' tickets, and then read the wealth."""
        return math.nan, math.nan, math.nan, math.nan

    @abstractmethod
    def blank(self, length: int) -> R:
        """A record into which a flat state of this length can be read."""

    def multiplies(self, lag: int) -> bool:
        """Whether the wealth is the product Π (1 + λx) as long as no bets overlap."""
        return False

    def record(self, state: R | list[float]) -> R:
        """Convert a state to its record. A subclass or a saved file may hold it as a flat list."""
        return state if isinstance(state, Record) else refill(self.blank(len(state)), state)

    def _apply(self, change: Callable[..., T], state: State, *arguments: object) -> T:
        """Call a kernel on the state's record, and write the changes back to a flat state."""
        record = self.record(state)
        result = change(record, *arguments)
        if record is not state:
            state[: len(record)] = record
        return result

    def place(self, state: State, stake: float, turn: int) -> State:
        return self._apply(self.place_step, state, stake, turn)

    def settle(self, state: State, ticket: State, payout: float) -> None:
        self._apply(self.settle_step, state, ticket, payout)

    def log_value(self, state: State) -> float:
        return scaled_float.to_log(*self.read_step(self.record(state))[:2])


def _read_by_voiding(merger: Merger, state: object, tickets: Iterable[object]) -> Wealth:
    """Read a user's merger. Its wealth at cost is its value once all open bets are void."""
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


class MergerFunctions(NamedTuple):
    """The functions through which the engine runs a merger.

    They are the merger's kernels if it has them and has overridden none of the methods that they
    stand for. Otherwise they call its four public methods.

    Attributes:
        read_state: Reads the wealth from the state alone. Unless that `is_stale`, both values are
            right; otherwise only the one with open bets lost is.
        recount: Reads both values, given the open bets' tickets.
        by_steps: Whether the functions are kernels, which can be compiled.
    """

    place: Callable[[State, float, int], State]
    settle: Callable[[State, State, float], None]
    read_state: Callable[[State], Wealth]
    is_stale: Callable[[State], bool]
    recount: Callable[[State, Iterable[State]], Wealth]
    are_kernels: bool

    @classmethod
    def for_merger(cls, merger: Merger, start: object) -> "MergerFunctions":
        """Choose the functions for a merger whose first state is `start`."""
        if (
            isinstance(merger, KernelMerger)
            and isinstance(start, Record)
            and not overrides(merger, KernelMerger, "place", "settle", "log_value")
        ):
            reading = merger.read_step, merger.is_stale_step, merger.recount_step
            return cls(merger.place_step, merger.settle_step, *reading, are_kernels=True)
        recount = partial(_read_by_voiding, merger)
        read_state = partial(recount, tickets=())
        return cls(
            merger.place, merger.settle, read_state, lambda _: True, recount, are_kernels=False
        )

    def read(self, state: object, tickets: Iterable[object]) -> Wealth:
        """Read both values of the wealth, from the open bets' tickets if that is needed."""
        return self.recount(state, tickets) if self.is_stale(state) else self.read_state(state)
