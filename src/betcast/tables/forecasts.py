"""Read the forecasters' cells as forecasts of the requested kind."""

from collections.abc import Mapping, Sequence

import numpy as np

from betcast.core.messages import InputError, Message, Wording, as_message
from betcast.core.text import quoted
from betcast.core.types import Floats, Mask
from betcast.diagnostics.forecasts import PERCENTAGES_LIKE_ODDS, TINY_PERCENTAGES
from betcast.forecasts.base import Forecast, TableColumns
from betcast.tables import missing_values, values
from betcast.tables.cells import Cells
from betcast.tables.forecasters import Forecaster
from betcast.tables.request import Request

_ODDS_COLUMN = Wording("odds='COLUMN'", "--odds=COLUMN")


def check_scales(request: Request, forecasters: Sequence[Forecaster]) -> None:
    """Refuse the options `percent` and `odds` if they name no forecaster, or the same one."""
    known = {name for model in forecasters for name in (model.requested, *model.columns)}
    for option, names in (("percent", request.percent), ("odds", request.odds)):
        if unknown := set(names or ()) - known:
            template = "{argument." + option + "} takes forecast columns, got {name!r}"
            raise InputError(template, name=min(unknown))
    for model in forecasters:
        if model.columns and model.is_among(request.odds) and model.is_among(request.percent):
            template = "{name!r} cannot be both odds and percent; say whose are which, as in {both}"
            both = Wording("odds='COLUMN', percent='COLUMN'", "--odds=COLUMN --percent COLUMN")
            raise InputError(template, name=model.requested, both=both)


def column(written: Cells, model: Forecaster, request: Request) -> missing_values.RawColumn:
    """Pair one of a forecaster's columns with a test of which numbers are possible in it."""
    if request.forecast_kind.is_real:
        return missing_values.RawColumn(
            written, lambda x: missing_values.is_ordinary_amount(written.text, x)
        )
    if model.is_among(request.odds):
        return missing_values.RawColumn(written, lambda x: x > 1)
    most = 100 if model.is_among(request.percent) else 1
    return missing_values.RawColumn(written, lambda x: 0 <= x <= most)


def read_forecasts(
    request: Request,
    forecasters: Sequence[Forecaster],
    count: int,
    decimal_marks: set[str],
    notes: list[str],
) -> tuple[dict[str, Forecast | Floats], Mask]:
    """Return the forecasts by name, and the rows on which `skip_bad_rows` left any out."""
    return read(request, forecasters, count, decimal_marks, notes), np.zeros(count, dtype=bool)


def read(  # TRANSITIONAL
    request: Request,
    forecasters: Sequence[Forecaster],
    count: int,
    decimal_marks: set[str],
    notes: list[str],
) -> dict[str, Forecast | Floats]:
    """Return the forecasts on all `count` rows, by name. The climatology is left out."""

    def parse(model: Forecaster, cells: Cells) -> Floats:
        if request.forecast_kind.is_real:
            return values.amounts(cells, decimal_marks, not request.no_codes)
        if model.is_among(request.odds):
            remedy = Message("name a column of each forecast in odds, as in {o}", o=_ODDS_COLUMN)
            return values.odds(cells, remedy)
        return values.probabilities(cells, model.is_among(request.percent), notes)

    numbers = {
        model: {heading: parse(model, cells) for heading, cells in model.columns.items()}
        for model in forecasters
        if not model.is_climatology
    }
    _check_percent(request, numbers, notes)
    return {
        model.name: _build(request, model, columns or _constant_columns(request, model, count))
        for model, columns in numbers.items()
    }


def _build(request: Request, model: Forecaster, numbers: Mapping[str, Floats]) -> Forecast | Floats:
    """Make one forecaster's forecasts. An error names the row as the table numbers it."""
    cells = next(iter(model.columns.values()), None)
    are_odds = cells is not None and model.is_among(request.odds)
    table = TableColumns(model.name, numbers, request.labels, request.levels, are_odds)
    try:
        return request.forecast_kind.from_columns(table)
    except ValueError as error:
        if cells is None:
            raise
        raise ValueError(
            as_message(error).with_rows(lambda row: cells.describe_row(row.index))
        ) from None


def _constant_columns(request: Request, model: Forecaster, count: int) -> dict[str, Floats]:
    """Repeat a constant forecast on `count` rows."""
    constant = model.constant
    headings = request.labels or request.levels or range(len(constant))
    fault = f"there is no column or model {quoted(model.requested)}, and as a constant it"
    if len(headings) != len(constant):
        raise ValueError(f"{fault} needs a number for each of {quoted(list(headings), 120)}")
    if not request.forecast_kind.is_real and not 0 <= min(constant) <= max(constant) <= 1:
        raise ValueError(f"{fault} must be a probability from 0 to 1")
    return {str(name): np.full(count, x) for name, x in zip(headings, constant, strict=True)}


def _check_percent(
    request: Request, numbers: Mapping[Forecaster, Mapping[str, Floats]], notes: list[str]
) -> None:
    """Look for columns that were read as percentages, but seem to be probabilities or odds."""
    scaled = {
        model.name: np.concatenate(list(columns.values()))
        for model, columns in numbers.items()
        if columns and model.is_among(request.percent)
    }
    tiny = [name for name, p in scaled.items() if 0 < np.nanmax(p, initial=0) <= 0.0101]
    if tiny and len(tiny) < len(scaled) and not request.percent:
        template = (
            "the column {name!r} never exceeds 1, though others do; name the columns that are in "
            "percent, as in {example}"
        )
        example = Wording("percent=['COLUMN', ...]", "--percent COLUMN ...")
        raise InputError(template, name=tiny[0], example=example)
    if tiny:
        notes.append(TINY_PERCENTAGES())
    elif any(values.look_like_odds(100 * p) for p in scaled.values()):
        notes.append(PERCENTAGES_LIKE_ODDS())
