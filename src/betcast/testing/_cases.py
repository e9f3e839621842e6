"""TRANSITIONAL: use `betcast.forecasts.cases` and the methods of `KINDS[name]` instead."""

from collections.abc import Sequence

from betcast.core.types import Column, Floats, KindName, Range
from betcast.forecasts.cases import ROWS, Cases, Pool, YesNoCases
from betcast.forecasts.cases import finite_range as inside
from betcast.forecasts.quantile import HUB_LEVELS
from betcast.forecasts.registry import KINDS

__all__ = ["ROWS", "Cases", "Pool", "YesNoCases", "inside"]


def real_forecasts(
    kind: KindName, centres: Floats, spreads: Floats, levels: Sequence[float], members: int = 5
) -> Column:
    return KINDS[kind].example_forecasts(centres, spreads, levels, members)


def cases_for(
    kind: KindName, levels: Sequence[float] = HUB_LEVELS, ends: Range | None = None
) -> Cases:
    return KINDS[kind].example_cases(levels, ends)
