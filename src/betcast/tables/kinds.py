"""A table's cells as forecasts of each kind."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Mask
from betcast.forecasts.base import Forecast
from betcast.forecasts.categorical import Categorical
from betcast.forecasts.ensemble import Ensemble
from betcast.forecasts.point import Point
from betcast.forecasts.quantile import Quantiles
from betcast.tables import gaps, values
from betcast.tables.cells import Cells
from betcast.tables.forecasters import Forecaster
from betcast.tables.request import Request

#: The library's remedies, in the command's terms.
_REMEDIES = {
    "pass levels=[0.05, ...]": "pass --levels",
    "leave out levels, or pass the values without their names": "pass --kind quantile for --levels",
    ", or divide each row by its sum if that is what you mean": "",
}


def check_scales(request: Request, forecasters: Sequence[Forecaster]) -> None:
    """Refuse --percent and --odds that name no forecast, or the same one."""
    known = {name for one in forecasters for name in (one.given, *one.columns)}
    for option, names in (("--percent", request.percent), ("--odds", request.odds)):
        for name in sorted(set(names or ()) - known):
            raise ValueError(f"{option} takes forecast columns, got {quoted(name)}")
    for one in forecasters:
        if one.columns and one.is_among(request.odds) and one.is_among(request.percent):
            raise ValueError(
                f"{quoted(one.given)} cannot be both odds and percent; say whose are which, "
                "as in --odds=COLUMN --percent COLUMN"
            )


def column(written: Cells, forecaster: Forecaster, request: Request) -> gaps.Column:
    """One of a forecaster's columns, with what can stand in it."""
    if request.is_real:
        return gaps.Column(written, lambda x: gaps.is_ordinary_amount(written.text, x))
    if forecaster.is_among(request.odds):
        return gaps.Column(written, lambda x: x > 1)
    most = 100 if forecaster.is_among(request.percent) else 1
    return gaps.Column(written, lambda x: 0 <= x <= most)


def forecasts(
    request: Request,
    forecasters: Sequence[Forecaster],
    count: int,
    marks: set[str],
    notes: list[str],
) -> dict[str, Column]:
    """The forecasts on all `count` rows, under their names. The climatology is left out."""
    numbers = {
        one: {name: _numbers(request, one, x, marks, notes) for name, x in one.columns.items()}
        for one in forecasters
        if one.columns
    }
    if request.percent is not None:
        _check_percent(
            request, {x: y for x, y in numbers.items() if x.is_among(request.percent)}, notes
        )
    found = {}
    for one in forecasters:
        if one.columns:
            found[one.name] = _in_table_terms(request, one, numbers[one])
        elif one.constant:
            found[one.name] = _constant(request, one, count)
    return found


def _in_table_terms(request: Request, one: Forecaster, numbers: dict[str, Floats]) -> Column:
    try:
        return _forecast(request, one.name, numbers, one.is_among(request.odds))
    except ValueError as error:
        cells = next(iter(one.columns.values()))
        message = re.sub(r"at row (\d+)", lambda x: f"at {cells.row(int(x[1]))}", str(error))
        for words, remedy in _REMEDIES.items():
            message = message.replace(words, remedy)
        raise ValueError(message) from None


def _constant(request: Request, one: Forecaster, count: int) -> Column:
    each = request.labels or request.levels or one.constant
    if len(each) != len(one.constant):
        raise ValueError(
            f"there is no column or model {quoted(one.given)}, and as a constant it needs a number "
            f"for each of {quoted(list(each), 120)}"
        )
    if not request.is_real and not 0 <= min(one.constant) <= max(one.constant) <= 1:
        raise ValueError(
            f"there is no column or model {quoted(one.given)}, and as a constant it must be a "
            "probability from 0 to 1"
        )
    headings = map(str, request.labels or request.levels or range(len(each)))
    numbers = {name: np.full(count, x) for name, x in zip(headings, one.constant, strict=True)}
    return _forecast(request, one.name, numbers, in_odds=False)


def _numbers(
    request: Request, one: Forecaster, cells: Cells, marks: set[str], notes: list[str]
) -> Floats:
    if request.is_real:
        return values.amounts(cells, marks, not request.no_codes)
    if one.is_among(request.odds):
        return values.odds(cells, "name a column of each forecast in odds, as in --odds=COLUMN")
    return values.probabilities(cells, one.is_among(request.percent), notes)


def _check_percent(
    request: Request, numbers: Mapping[Forecaster, Mapping[str, Floats]], notes: list[str]
) -> None:
    every = {one.name: np.concatenate(list(own.values())) for one, own in numbers.items()}
    small = [name for name, x in every.items() if 0 < np.nanmax(x, initial=0) <= 0.0101]
    if small and len(small) < len(every) and not request.percent:
        raise ValueError(
            f"the column {quoted(small[0])} never exceeds 1, though others do; "
            "name the columns that are in percent, as in --percent COLUMN ..."
        )
    if small:
        notes.append("No forecast exceeds 1%: check that --percent is meant.")
    elif any(values.look_like_odds(100 * x) for x in every.values()):
        notes.append("The percentages are all small and above 1, as decimal odds are; see --odds.")


def _forecast(request: Request, name: str, columns: dict[str, Floats], in_odds: bool) -> Column:
    first = next(iter(columns.values()))
    match request.stated_kind:
        case "categorical":
            build = Categorical.from_odds if in_odds else Categorical
            return build(columns, request.labels, name=name)
        case "quantile":
            return Quantiles(columns, request.levels, name=name)
        case "ensemble":
            return Ensemble(columns, name=name)
        case "point":
            return Point(first, name=name)
    return 1 / first if in_odds else first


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
