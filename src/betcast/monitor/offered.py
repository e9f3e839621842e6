"""What the null makes of a monitor's rows, at their issue and when they settle."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import EVERY_ROW, where, within
from betcast.core.errors import RowError
from betcast.core.estimand import DifferenceBounds
from betcast.core.text import quoted
from betcast.core.types import Floats, Index
from betcast.hypotheses.offers import bets_on, lessons_of, payoffs_of, refuse_impossible
from betcast.monitor.arrivals import Arrival
from betcast.monitor.keys import as_given
from betcast.monitor.parts import Parts
from betcast.monitor.setup import Setup


def at_key(error: RowError, keys: Sequence[Hashable], chosen: Index) -> ValueError:
    """The error to show, if it was raised for the `chosen` rows of a call."""
    return error.at(f" at key {quoted(as_given(keys[error.among(chosen).index]))}")


class Offered(NamedTuple):
    """The rows of a call that count, and the bets on them. Indices are among all of its rows."""

    arrival: Arrival
    rows: Bets
    counted: Index
    #: Only where it can fail, so that it does so now. A yes/no one has been tried with the setup.
    outlook: DifferenceBounds | None
    bets: Bets
    betting: Index

    @classmethod
    def of(
        cls,
        setup: Setup[Parts],
        keys: Sequence[Hashable],
        arrival: Arrival,
        memory: Floats | None,
    ) -> "Offered":
        """`memory` is that of each row's issue, for a null that learns."""
        rows, counted = arrival.rows()
        if not len(rows):
            return cls(arrival, rows, counted, None, rows, counted)
        if memory is not None:
            rows = rows.adding(memory=memory[counted])
        try:
            outlook = setup.estimand.bounds(rows) if setup.may_refuse and setup.estimand else None
            bets, offered = bets_on(setup.process.null, rows)
        except RowError as error:
            raise at_key(error, keys, counted) from None
        return cls(arrival, rows, counted, outlook, bets, within(counted, offered))

    def payoffs(self, setup: Setup[Parts], keys: Sequence[Hashable], outcomes: Floats) -> Floats:
        """Each bet's, or NaN. An outcome that cannot be scored is refused, bet or no bet."""
        null, kind, chosen = setup.process.null, self.arrival.kind, self.counted
        if kind is None:
            return np.empty(0)
        try:
            if (ends := null.possible_outcomes()) is not None:
                refuse_impossible(outcomes[chosen], ends)
            if (outlook := self.outlook) is not None:
                known = where(~np.isnan(outcomes[chosen]))
                if len(own := outcomes[chosen := within(chosen, known)]):
                    (outlook if known is EVERY_ROW else outlook[known]).value(
                        kind.show_outcomes(own)
                    )
            return payoffs_of(null, kind, self.bets, outcomes[chosen := self.betting])
        except RowError as error:
            raise at_key(error, keys, chosen) from None

    def remembered(self, setup: Setup[Parts], memory: list[float], outcomes: Floats) -> list[float]:
        """The null's memory, with the lessons of these outcomes."""
        own, kind = outcomes[self.counted], self.arrival.kind
        known = where(own == own)
        if kind is None or not len(own := own[known]):
            return memory
        null, shown = setup.process.null, kind.show_outcomes(own)
        lessons = lessons_of(null, self.rows[known], shown, setup.memory_size)
        total: list[float] = (lessons.sum(axis=0) + (memory or 0.0)).tolist()
        return total
