"""How long an outcome is waited for, and which rows may be taken as independent."""

import datetime as dt
import re
from numbers import Real
from typing import TypeAlias

import attrs
import numpy as np

from betcast.core.text import counted, quoted
from betcast.core.types import Array
from betcast.diagnostics.base import Doubt
from betcast.timing.calendar import MICROSECONDS

Duration: TypeAlias = float | str | dt.timedelta | np.timedelta64

EARLY_OUTCOMES = Doubt(
    "Outcomes came before the last forecast of their own period, whose rows are all staked on "
    "together. That is invalid if later rows of a period depend on its outcomes, as those of a "
    "model that keeps learning do; take periods that are shorter than the quickest outcome."
)

_SHORT = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second"}


def _length(name: str, value: object) -> tuple[float, bool]:
    """A duration as a number, and whether that is of microseconds."""
    length, is_time = 0.0, True
    if isinstance(value, str):
        found = re.fullmatch(r"(\d+(?:\.\d+)?)?\s*([a-z]*)", value.strip().lower())
        unit = found and _SHORT.get(found[2], found[2].removesuffix("s"))
        if found and found[0] and (not unit or unit in MICROSECONDS):
            length, is_time = float(found[1] or 1) * MICROSECONDS.get(unit or "", 1), bool(unit)
    elif isinstance(value, dt.timedelta):
        length = value / dt.timedelta(microseconds=1)
    elif isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] not in {"Y", "M", "generic"}:
            length = float(value / np.timedelta64(1, "us"))
    elif isinstance(value, Real) and not isinstance(value, bool):
        length, is_time = float(value), False
    if not 0 < length < 2**62:
        raise ValueError(
            f'{name} must be a length of time such as "30 days", "6h" or a timedelta, or a number '
            f"above 0 if the times are numbers; got {quoted(value)}"
        )
    return length, is_time


@attrs.frozen
class WaitPolicy:
    """The keywords `wait` and `independent`, in microseconds if the times are dates."""

    wait: float | None = None
    #: The length of a period, or 0 if the rows are independent one by one.
    independent: float | None = None
    is_time: bool = False

    @classmethod
    def of(cls, wait: Duration | None, independent: Duration | None) -> "WaitPolicy":
        if wait is None:
            if independent is not None:
                raise ValueError(
                    "independent needs wait, since how soon an outcome comes may depend on it; "
                    "pass the longest that one takes"
                )
            return cls()
        length, is_time = _length("wait", wait)
        if independent is None or (isinstance(independent, str) and independent == "rows"):
            return cls(length, None if independent is None else 0.0, is_time)
        period, is_alike = _length('independent, unless it is "rows",', independent)
        if is_alike != is_time:
            raise ValueError("wait and independent must both have a unit of time, or neither")
        return cls(length, period, is_time)

    @property
    def multiplies(self) -> bool:
        return self.independent == 0

    def _after(self, times: Array, length: float | Array) -> Array:
        if self.is_time != (times.dtype.kind == "M"):
            need = "a number, as the times are" if self.is_time else 'a time such as "30 days"'
            raise ValueError(f"wait must be {need}")
        return np.asarray(times + (np.asarray(length).astype("m8[us]") if self.is_time else length))

    def expiry(self, issued: Array) -> Array | None:
        """When the wait for each row is over, if ever."""
        return None if self.wait is None else self._after(issued, self.wait)

    def periods(self, issued: Array, local: Array) -> tuple[Array, Array]:
        """Each row's period, and when that may be counted. Weeks begin on Monday."""
        assert self.wait is not None
        if not self.independent:
            return issued, self._after(issued, self.wait)
        clock, size = local, self.independent
        if local.dtype.kind == "M":
            clock, size = (
                (local - np.datetime64("1969-12-29", "us")).astype("m8[us]").astype(np.int64),
                int(size),
            )
        periods, into = np.divmod(clock, size)
        return periods, self._after(issued, size - into + self.wait)

    @property
    def assumption(self) -> str:
        """What `independent` takes for granted."""
        if not self.independent:
            return (
                "Assumed: rows are independent, in that the hypothesis holds for each given the "
                "outcomes of all earlier ones, known yet or not."
            )
        words = f"{self.independent:g}"
        if self.is_time:
            name, unit = next(
                x for x in MICROSECONDS.items() if self.independent % x[1] == 0 or x[1] == 1
            )
            words = counted(int(self.independent // unit), name)
        return (
            f"Assumed: periods of {words} are independent, in that the hypothesis holds for each "
            "given the outcomes of all earlier ones, known yet or not."
        )
