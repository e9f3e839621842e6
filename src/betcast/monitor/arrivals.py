"""TRANSITIONAL: import `ForecastRows` from `betcast.engine.rows`."""

from betcast.engine.rows import ForecastRows

Arrival = ForecastRows
