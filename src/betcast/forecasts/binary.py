"""Probabilities of a yes/no event, which are given as plain numbers."""

import attrs

from betcast.core import columns
from betcast.core.types import Array, Column, Floats
from betcast.forecasts.base import Kind


@attrs.frozen
class YesNo(Kind):
    """A probability, for an outcome of 0 or 1."""

    name = "binary"
    words = "probabilities of a yes/no event"
    own_axes = 0
    is_real = False

    def check(self, name: str, values: Column) -> Array:
        return columns.probabilities(name, values)

    def wrap(self, values: Floats) -> Floats:
        return values

    def read_outcomes(self, name: str, values: Column) -> Array:
        return columns.binary(name, values)


YES_NO = YesNo()
