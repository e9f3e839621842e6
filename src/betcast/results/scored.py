"""The rows behind a comparison, for a report to take apart."""

import attrs

from betcast.core.types import Column, Floats
from betcast.forecasts.base import Kind


@attrs.frozen(eq=False, kw_only=True)
class Scored:
    """Rows of one series that have both forecasts and an outcome, in order of settlement."""

    kind: Kind
    forecasts: tuple[Floats, ...]  #: the benchmark's and the challenger's; none for losses
    outcomes: Floats
    differences: Floats
    weights: Floats | None = None
    places: Column = None  #: in the paths; None if these are only the latest rows
