"""Checked data, as a process sees it."""

from collections.abc import Mapping

import attrs
import numpy as np

from betcast._base.columns import position
from betcast._base.schedule import Schedule, Timetable
from betcast._base.types import Floats, Mask


@attrs.frozen(eq=False, kw_only=True)
class Data:
    """What an `EProcess` is given: read-only arrays of shape (time, series), in order of issue.

    Attributes:
        outcomes: 0, 1 or NaN.
        benchmark: Probabilities or NaN.
        challenger: Probabilities or NaN.
        condition: True on the rows that the hypothesis is about.
        covariates: Further numbers known at issue, by name.
    """

    outcomes: Floats
    benchmark: Floats
    challenger: Floats
    condition: Mask
    covariates: Mapping[str, Floats]
    _schedule: Schedule = attrs.field(repr=False)
    #: The shape of all the series of the call, and the flat index of the first one held here.
    _series_shape: tuple[int, ...] = attrs.field(repr=False)
    _first_series: int = attrs.field(repr=False)
    #: The number of values in the whole job, which says whether compiling would pay.
    _work: int = attrs.field(repr=False)

    @property
    def lag(self) -> int | None:
        """How many rows before its outcome a forecast is issued; None if rows have times."""
        return None if isinstance(self._schedule, Timetable) else self._schedule.lag

    def _usable(self) -> Mask:
        """The rows with an outcome and both forecasts, on which the condition holds."""
        usable: Mask = self.condition & ~np.isnan(self.outcomes + self.benchmark + self.challenger)
        return usable

    def _position(self, row: int, series: int) -> str:
        """Words for a place in these arrays, as the user would count it."""
        user_row = np.arange(self._schedule.n)[self._schedule.issue_order][row]
        if not self._series_shape:
            return position((user_row,))
        index = np.unravel_index(self._first_series + series, self._series_shape)
        return position((user_row, *map(int, index)))
