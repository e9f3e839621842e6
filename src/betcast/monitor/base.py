"""The methods by which a `Monitor` or a `ChangeMonitor` is told of events."""

import math
from collections.abc import Hashable, Iterable, Mapping
from types import EllipsisType
from typing import Generic

import numpy as np

from betcast.core.types import Covariates, Labels, Numbers
from betcast.engine.pipeline import P
from betcast.forecasts.base import ForecastLike
from betcast.inputs.keywords import forecasts_by_role
from betcast.inputs.schema import covariate_names
from betcast.monitor.keys import canonical, listed, new_key
from betcast.monitor.timekeeper import Timekeeper
from betcast.monitor.validation import (
    read_forecasts,
    read_outcome,
    read_outcomes,
    refuse_other_order,
)


class BaseMonitor(Generic[P]):
    """Validates each event, and hands it to the timekeeper, which hands it to the engine.

    The default `...` of a forecast means that it was not passed, while None is a missing one.
    """

    def __init__(self, timekeeper: Timekeeper[P]) -> None:
        self._timekeeper, self._engine = timekeeper, timekeeper.engine

    @property
    def open_keys(self) -> tuple[Hashable, ...]:
        """The keys that await an outcome, oldest first."""
        return self._timekeeper.open_keys

    def forecast(
        self,
        key: Hashable,
        *,
        benchmark: ForecastLike | EllipsisType | None = ...,
        challenger: ForecastLike | EllipsisType | None = ...,
        condition: bool | None = True,
        covariates: Mapping[str, float | None] | None = None,
        batch: Hashable = None,
        at: Labels | None = None,
        **forecasts: ForecastLike | None,
    ) -> None:
        """Place the bet on an event, before its outcome is known.

        Args:
            key: Names the event until it settles. So that it can be saved, it must be a string, a
                number, a date, a UUID or a tuple of these.
            benchmark: The benchmark's probability, or a single forecast of another kind. The
                kind, and its labels or levels, must stay the same. With None or NaN there is no
                bet.
            challenger: The challenger's forecast, of the same kind.
            condition: With False there is no bet.
            covariates: Further numbers, under the same names in every forecast.
            batch: A label, such as the day. Forecasts that follow each other with the same label,
                and no outcome in between, are one step of `average`, which makes it narrower.
            at: The time of issue. Once one call gives a time, all must, in the order of time.
            forecasts: The forecasts in the null's own `roles`, if those are not the two above.
        """
        roles = self._engine.pipeline.process.null.roles
        by_role = forecasts_by_role(
            roles, {"benchmark": benchmark, "challenger": challenger} | forecasts, ...
        )
        rows = read_forecasts(None, self._timekeeper.kind, by_role, condition, covariates)
        self._timekeeper.issue([new_key(key)], rows, new_key(batch, "batch"), at)

    def forecast_many(
        self,
        keys: Iterable[Hashable],
        *,
        benchmark: ForecastLike | EllipsisType | None = ...,
        challenger: ForecastLike | EllipsisType | None = ...,
        condition: Numbers | None = True,
        covariates: Covariates | None = None,
        at: Labels | None = None,
        **forecasts: ForecastLike | None,
    ) -> None:
        """Place the bets on events that are issued together: all of them, or none if it raises.

        They are one step of `average`, and are staked on together, whatever their order. The
        arguments are those of `forecast`, as columns with a row for each key.
        """
        checked, roles = listed(keys, are_new=True), self._engine.pipeline.process.null.roles
        by_role = forecasts_by_role(
            roles, {"benchmark": benchmark, "challenger": challenger} | forecasts, ...
        )
        rows = read_forecasts(len(checked), self._timekeeper.kind, by_role, condition, covariates)
        known = (
            {} if covariates is None else {x: covariates[x] for x in covariate_names(covariates)}
        )
        refuse_other_order(keys, checked, by_role | {"condition": condition} | known)
        if checked:
            self._timekeeper.issue(checked, rows, None, at)

    def resolve(self, key: Hashable, outcome: Hashable, *, at: Labels | None = None) -> None:
        """Settle the bet on `key`. The outcome is 0 or 1, a class's label or a number.

        An outcome that comes after the monitor's `wait` is accepted, and changes nothing.
        """
        outcomes = np.array([read_outcome(self._timekeeper.kind, outcome)])
        self._timekeeper.settle([canonical(key)], outcomes, at)

    def resolve_many(
        self, keys: Iterable[Hashable], outcomes: Labels, *, at: Labels | None = None
    ) -> None:
        """Settle bets whose outcomes came together: all of them, or none if it raises.

        Their order does not matter, and any stopping rule is asked once they have all settled.

        Args:
            keys: Open keys, from any earlier calls.
            outcomes: A column with an outcome for each key. None may be missing.
            at: When the outcomes came.
        """
        checked = listed(keys, are_new=False)
        values = read_outcomes(self._timekeeper.kind, checked, outcomes)
        refuse_other_order(keys, checked, {"outcomes": outcomes})
        if checked:
            self._timekeeper.settle(checked, values, at)

    def void(self, key: Hashable, *, at: Labels | None = None) -> None:
        """Take back the stake on `key`, which will have no outcome.

        This is valid only if going missing does not depend on the outcome. Where a yes comes
        sooner than a no, never void a forecast for being late.
        """
        self._timekeeper.settle([canonical(key)], np.array([math.nan]), at)
        self._engine.state.losses.n_void += 1

    def advance(self, as_of: Labels) -> None:
        """Let time pass without an event, so that waits that are over take effect."""
        self._timekeeper.advance(as_of)
