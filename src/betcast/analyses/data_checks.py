"""TRANSITIONAL: call `kind.diagnose(outcomes, forecasts)` instead."""

from collections.abc import Mapping

from betcast.core.types import Array
from betcast.forecasts.base import Kind


def doubts(kind: Kind, outcomes: Array, forecasts: Mapping[str, Array]) -> tuple[str, ...]:
    return kind.diagnose(outcomes, forecasts)
