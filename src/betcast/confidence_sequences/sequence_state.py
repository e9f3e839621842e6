"""All that the interval of one moment follows from, for arrays and the monitor alike."""

import attrs
import numpy as np

from betcast.confidence_sequences import factors
from betcast.confidence_sequences.factors import Forfeits, Rates, Sums
from betcast.core.types import Floats, Term


@attrs.frozen(eq=False, kw_only=True)
class SequenceState:
    """Log products of shape (rate, side, series), and totals over the closed steps."""

    rates: Rates
    closed: Floats
    #: What more rows would not repeat: the open steps' factors, and the cost of lowered rates.
    one_off: Floats
    #: Per side, the summed least values of the closed steps that had no weight.
    idle: Floats
    sums: Sums
    count: Term
    lost: Forfeits | None
    units: Floats | float = 1.0

    def interval(self, alpha: float, repeats: Floats | float = 1.0) -> Floats:
        """Estimate, lower and upper bound; as they would be if the closed steps came that often.

        Steps go without weight only while the lag is being found, so their cost is not repeated.
        """
        logs = self.closed * repeats + self.one_off
        logs -= self.rates.values[:, None, None] * self.idle * (repeats - 1)
        sums = Sums(*(x * repeats for x in self.sums))
        lost = self.lost and Forfeits(*(x * repeats for x in self.lost))
        found = factors.interval(
            self.rates, logs, sums, np.asarray(self.count * repeats), lost, alpha
        )
        return found * self.units
