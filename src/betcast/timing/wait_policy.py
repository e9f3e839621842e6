"""How long an outcome is waited for, and which rows are assumed to be independent."""

import attrs
import numpy as np

from betcast.core.messages import Argument, InputError
from betcast.core.types import Array
from betcast.timing.durations import Duration, Length, parse_duration

#: Periods are counted from this day, so that weeks begin on Monday.
_A_MONDAY = np.datetime64("1969-12-29", "us")


def _fixed_length(name: str, value: object) -> Length:
    length = parse_duration(value)
    if length is not None and length.unit != "month":
        return length
    template = (
        '{name} must be {rows}a length of time such as "30 days", "6h" or a timedelta, or a '
        "number above 0 if the times are numbers; got {value!r}"
    )
    if length is not None:
        template = "{name} needs a fixed length, and {value!r} has none; give it in days or weeks"
    rows = '"rows", or ' if name == "independent" else ""
    raise InputError(template, name=Argument(name), rows=rows, value=value)


@attrs.frozen
class WaitPolicy:
    """The arguments `wait` and `independent`, in microseconds if the times are dates."""

    wait: float | None = None
    #: The length of a period, or 0 if the rows are independent one by one.
    independent: float | None = None
    is_time: bool = False

    @classmethod
    def from_arguments(cls, wait: Duration | None, independent: Duration | None) -> "WaitPolicy":
        """Check and read the two arguments as a user gave them."""
        if wait is None:
            if independent is None:
                return cls()
            raise InputError(
                "{argument.independent} needs {argument.wait}, since how soon an outcome comes "
                "may depend on it; pass the longest that one can take, as known in advance"
            )
        length, period = _fixed_length("wait", wait), None
        if isinstance(independent, str) and independent == "rows":
            period = 0.0
        elif independent is not None:
            period, unit = _fixed_length("independent", independent)
            if unit != length.unit:
                raise InputError(
                    "{argument.wait} and {argument.independent} must both have a unit of time, "
                    "or neither"
                )
        return cls(float(length.size), period and float(period), length.unit != "number")

    @property
    def multiplies(self) -> bool:
        """Whether the rows are independent one by one, so that their factors may be multiplied."""
        return self.independent == 0

    def _later_by(self, times: Array, length: float | Array) -> Array:
        if self.is_time != (times.dtype.kind == "M"):
            need = "a number, as the times are" if self.is_time else 'a time such as "30 days"'
            raise InputError("{argument.wait} must be {need}", need=need)
        return np.asarray(times + (np.asarray(length).astype("m8[us]") if self.is_time else length))

    def expiry(self, issued: Array) -> Array | None:
        """When the wait for each row is over, or None if there is no limit."""
        return None if self.wait is None else self._later_by(issued, self.wait)

    def periods(self, issued: Array, local: Array) -> tuple[Array, Array]:
        """Each row's period, and the time from which that period may be counted.

        Periods follow the `local` clock at issue. One is counted once the wait has passed since its
        end. If the rows are independent one by one, each time of issue is a period.
        """
        assert self.wait is not None
        if not self.independent:
            return issued, self._later_by(issued, self.wait)
        clock, size = local, self.independent
        if local.dtype.kind == "M":
            clock, size = (local - _A_MONDAY).astype("m8[us]").astype(np.int64), int(size)
        periods, elapsed = np.divmod(clock, size)
        return periods, self._later_by(issued, size - elapsed + self.wait)

    @property
    def assumption(self) -> str:
        """A sentence that says what `independent` takes for granted."""
        subject = "rows"
        if self.independent:
            period = Length(self.independent, "microsecond" if self.is_time else "number")
            subject = f"periods of {period}"
        return (
            f"Assumed: {subject} are independent, in that the hypothesis holds for each given the "
            "outcomes of all earlier ones, known yet or not."
        )
