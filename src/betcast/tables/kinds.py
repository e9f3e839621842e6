"""A file's columns as forecasts of each kind."""

import re
from collections.abc import Hashable, Mapping

import numpy as np

from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Mask
from betcast.forecasts.base import Forecast
from betcast.forecasts.categorical import Categorical
from betcast.forecasts.ensemble import Ensemble
from betcast.forecasts.point import Point
from betcast.forecasts.quantile import Quantiles
from betcast.tables import values
from betcast.tables.cells import Cells
from betcast.tables.request import Request

#: The library's remedies, in the command's terms.
_REMEDIES = {
    "pass levels=[0.05, ...]": "pass --levels",
    "leave out levels, or pass the values without their names": "pass --kind quantile for --levels",
    ", or divide each row by its sum if that is what you mean": "",
}


def decimal_marks(request: Request, cells: Mapping[str, Cells]) -> set[str]:
    """The marks that the file's amounts use as a decimal point."""
    if request.decimal:
        return {"." if request.decimal == "point" else ","}
    names = [request.outcome, request.above, *request.forecast_columns]
    return values.marks_in([cells[name] for name in names if name and name in cells])


def forecasts(
    request: Request, cells: Mapping[str, Cells], notes: list[str]
) -> dict[Hashable, Column]:
    """Each forecaster's forecasts on all the rows, under its name."""
    marks = decimal_marks(request, cells) if request.is_real else set()
    numbers = {
        forecast: {name: _numbers(request, forecast, cells[name], marks) for name in names}
        for forecast, names in request.columns.items()
    }
    if request.percent is not None and not request.percent:
        _check_percent(numbers, notes)
    rows = cells[request.outcome].rows
    try:
        return {request.name_of(x): _forecast(request, x, own) for x, own in numbers.items()}
    except ValueError as error:
        message = re.sub(r"at row (\d+)", lambda x: f"at row {rows[int(x[1])]}", str(error))
        for words, remedy in _REMEDIES.items():
            message = message.replace(words, remedy)
        raise ValueError(message) from None


def _numbers(request: Request, forecast: str, cells: Cells, marks: set[str]) -> Floats:
    if request.is_real:
        return values.amounts(cells, marks, not request.no_codes)
    if request.in_odds(forecast):
        return values.odds(cells, "name a column of each forecast in odds, as in --odds=COLUMN")
    return values.probabilities(cells, request.in_percent(forecast))


def _check_percent(numbers: Mapping[str, Mapping[str, Floats]], notes: list[str]) -> None:
    highest = {
        name: max(np.nanmax(x, initial=0) for x in own.values()) for name, own in numbers.items()
    }
    small = [name for name, value in highest.items() if 0 < value <= 0.01]
    if len(small) == len(numbers):
        notes.append("No forecast exceeds 1%: check that --percent is meant.")
    elif small:
        raise ValueError(
            f"the column {quoted(small[0])} never exceeds 1, though others do; "
            "name the columns that are in percent, as in --percent COLUMN ..."
        )


def _forecast(request: Request, forecast: str, columns: dict[str, Floats]) -> Column:
    name, first = request.name_of(forecast), next(iter(columns.values()))
    match request.kind:
        case "binary":
            return 1 / first if request.in_odds(forecast) else first
        case "categorical":
            build = Categorical.from_odds if request.in_odds(forecast) else Categorical
            return build(columns, request.labels, name=name)
        case "quantile":
            return Quantiles(columns, request.levels, name=name)
        case "ensemble":
            return Ensemble(columns, name=name)
        case "point":
            return Point(first, name=name)


def present(forecast: Column) -> Mask:
    """The rows that have a forecast."""
    if isinstance(forecast, Forecast):
        return forecast.kind.present(forecast.values)
    return np.asarray(~np.isnan(forecast))


def labelled(request: Request, outcomes: Floats) -> Array:
    """The outcomes as the library takes them: for classes, labels in place of their places."""
    if not request.labels:
        return outcomes
    places = np.where(np.isnan(outcomes), -1, outcomes).astype(int)
    labels: Array = np.array([*request.labels, None], dtype=object)[places]
    return labels
