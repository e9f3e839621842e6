"""A monitor's books: the bets of one call, entered for every bettor."""

import heapq
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from betcast.core.loops import Loop, Step
from betcast.core.tickets import NO_TICKET, get, put
from betcast.core.types import Array, Floats, Ints, Operand, State
from betcast.mergers.base import Bookkeeping, Reading

_NO_STAKES, _NO_TURNS, _NO_PAYOUTS = np.empty((0, 0)), np.empty(0, dtype=np.int64), np.empty(0)


def _booking(place: Step, settle: Step) -> Step:
    def loop(
        books: Operand, tickets: Operand, stakes: Operand, turns: Operand, payouts: Operand
    ) -> None:
        places, settles = len(turns) > 0, len(payouts) > 0
        for row in range(len(tickets)):
            held = tickets[row]
            for k in range(len(books)):
                if places:
                    put(held, k, place(books[k], stakes[row][k], turns[row]))
                if settles:
                    settle(books[k], get(held, k), payouts[row])

    return loop


def entered(
    keeping: Bookkeeping,
    books: list[State],
    *,
    stakes: Floats = _NO_STAKES,
    turns: Ints = _NO_TURNS,
    tickets: Array | None = None,
    payouts: Floats = _NO_PAYOUTS,
) -> tuple[list[State], Array]:
    """Place the bets of some rows, settle them, or do both row by row. `books` may be changed.

    Stakes and tickets are by row and bettor. Returns the books, and the tickets.
    """
    count = len(turns) or len(payouts)
    loop = Loop.for_call(count, books, _booking, keeping.place, keeping.settle)
    take, lent = loop.take, loop.lend(books)
    if tickets is not None:
        held = take(tickets)
    elif loop.compiled:
        held = np.zeros((count, len(books), 2))
    else:
        held = [[NO_TICKET] * len(books) for _ in range(count)]
    loop.run(lent, held, take(stakes), take(turns), take(payouts))
    if tickets is None:
        tickets = np.asarray(held, dtype=float) if keeping.by_steps else as_objects(held)
    return loop.back(lent, books), tickets


def _recounting(recount: Step) -> Step:
    def loop(books: Operand, tickets: Operand, found: Operand) -> None:
        for k in range(len(books)):
            found[k][0], found[k][1], found[k][2], found[k][3] = recount(books[k], tickets[k])

    return loop


def read(keeping: Bookkeeping, books: list[State], tickets: Callable[[], Array]) -> list[Reading]:
    """Both values of each bettor. The open bets' tickets are asked for only if they are needed."""
    if not any(map(keeping.is_stale, books)):
        return list(map(keeping.glance, books))
    held = tickets()
    loop = Loop.for_call(len(held), books, _recounting, keeping.recount)
    lent, found = loop.lend(books), loop.take(np.zeros((len(books), 4)))
    loop.run(lent, loop.take(held.swapaxes(0, 1)), found)
    books[:] = loop.back(lent, books)
    return list(map(tuple, np.asarray(found).tolist()))


def as_objects(tickets: Sequence[Sequence[State]]) -> Array:
    """Tickets of any type, by row and bettor."""
    flat = np.fromiter((ticket for row in tickets for ticket in row), dtype=object)
    return flat.reshape(len(tickets), -1)


class LargestStake:
    """The largest of the open rows' stakes, at a cost that hardly grows with their number."""

    def __init__(self) -> None:
        self._open: set[int] = set()
        self._heap: list[tuple[float, int]] = []  #: rows that have settled stay until they are met

    def add(self, rows: Sequence[int], stakes: Iterable[float]) -> None:
        self._open.update(rows)
        for row, stake in zip(rows, stakes, strict=True):
            heapq.heappush(self._heap, (-stake, row))

    def remove(self, rows: Iterable[int]) -> None:
        self._open.difference_update(rows)
        if len(self._heap) > 2 * len(self._open) + 64:
            self._heap = sorted(x for x in self._heap if x[1] in self._open)

    def without(self, rows: Iterable[int]) -> float:
        """Among the others; 0 if there are none."""
        heap, settling, aside = self._heap, set(rows), []
        while heap and (heap[0][1] in settling or heap[0][1] not in self._open):
            if (top := heapq.heappop(heap))[1] in settling:
                aside.append(top)
        largest = -heap[0][0] if heap else 0.0
        for entry in aside:
            heapq.heappush(heap, entry)
        return largest
