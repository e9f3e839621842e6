"""Several forecasters, brought to one kind with their columns in one order."""

from collections.abc import Mapping

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column
from betcast.forecasts.base import Forecast, Kind
from betcast.forecasts.binary import YES_NO
from betcast.forecasts.ensemble import MEMBERS, Ensemble
from betcast.forecasts.point import NUMBERS, Point


@attrs.frozen(eq=False)
class AlignedForecasts:
    """The forecasts of one call, under the names of their arguments."""

    kind: Kind
    given: Mapping[str, Column]
    values: Mapping[str, Column]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, given: Mapping[str, Column], like: Kind | None = None) -> "AlignedForecasts":
        """`like` is the kind of any earlier forecasts. With no forecasts, outcomes are numbers."""
        first = "the other forecasts" if like else next(iter(given), "")
        kind = like or (_kind_of(given[first]) if given else NUMBERS)
        if not like and kind == NUMBERS and any(isinstance(x, Ensemble) for x in given.values()):
            kind = MEMBERS
        values, notes = {}, list[str]()
        for name, forecast in given.items():
            own = _kind_of(forecast)
            values[name] = forecast.values if isinstance(forecast, Forecast) else forecast
            notes += forecast.notes if isinstance(forecast, Forecast) else ()
            if kind == MEMBERS and isinstance(forecast, Point):
                values[name] = _one_member(forecast.values)
            elif own.name != kind.name:
                raise ValueError(
                    f"{name} holds {own.words}, but {first} {kind.words}; give all in one kind, "
                    "as Categorical, Quantiles, Ensemble or Point (plain numbers are yes/no)"
                )
            elif own != kind and (order := kind.order_of(own, name, first)):
                values[name] = values[name][..., order]
                labels = quoted([forecast.labels[at] for at in order], 120)
                notes.append(f"The classes of {name} were put in the order of {first}: {labels}.")
        return cls(kind, given, values, tuple(dict.fromkeys(notes)))

    def checked(self, name: str) -> Column:
        """One forecaster's values as a checked array. A `Forecast` was checked when it was made."""
        if isinstance(self.given[name], Forecast):
            return np.asarray(self.values[name])
        return self.kind.check(name, self.values[name])

    def refuse_doubtful(self, rows: int) -> None:
        """Refuse a flat ensemble that may be one member per row, or the same members on all."""
        for name, forecast in self.given.items():
            if isinstance(forecast, Ensemble) and rows > 1 and forecast.values.shape == (rows,):
                raise ValueError(
                    f"{name} is an Ensemble of one flat list, as long as the outcomes; for one "
                    "member per row pass Point(...) or shape (rows, 1), and for the same members "
                    "on every row repeat them to shape (rows, members)"
                )


def refuse_own_outcomes(name: str, members: Array, outcomes: Array) -> None:
    """Refuse an ensemble of which one member, and one alone, is the outcomes' own column."""
    if members.shape[:-1] != outcomes.shape or outcomes.ndim != 1 or members.shape[-1] < 2:
        return
    members, outcomes = members[:1000], outcomes[:1000, None]
    is_copy = ((members == outcomes) | np.isnan(outcomes)).all(axis=0)
    if is_copy.sum() == 1 and len(np.unique(outcomes[outcomes == outcomes])) >= 10:
        raise ValueError(
            f"member {np.argmax(is_copy)} of {name} equals the outcome on every row; "
            "leave the outcomes' column out of the ensemble"
        )


def _kind_of(forecast: Column) -> Kind:
    return forecast.kind if isinstance(forecast, Forecast) else YES_NO


def _one_member(values: Column) -> Column:
    if columns.library(values) == "xarray":
        return values.expand_dims("member", axis=-1)
    return np.asarray(values)[..., None]
