"""Find out which columns of a wide table hold whose forecasts."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

import attrs
import polars as pl

from betcast.core.messages import Argument, InputError, Message, Wording
from betcast.core.text import quoted
from betcast.diagnostics.forecasts import COLUMNS_CHOSEN, INTERVALS_IGNORED, POINTS_AS_MEDIANS
from betcast.forecasts.raw_array import stem
from betcast.tables import missing_values
from betcast.tables.cells import Cells, TextTable, as_float, as_floats
from betcast.tables.formats.base import OpenTable
from betcast.tables.formats.header import normalise_name
from betcast.tables.lists import parse_column_list
from betcast.tables.request import Request, kind_option

CLIMATOLOGY = "climatology"
#: Nixtla's name for one end of a model's interval, such as "ARIMA-lo-80".
_INTERVAL_END = re.compile(r"(.+)-(lo|hi)-(\d+(?:\.\d+)?)")


@attrs.frozen(eq=False)
class Forecaster:
    """A forecaster of a table. It has columns or a constant, or else it is the climatology."""

    requested: str  #: the text by which the user asked for it
    name: str
    columns: Mapping[str, Cells] = attrs.field(factory=dict)  #: by class, level or member
    constant: Sequence[float] = ()

    @property
    def is_climatology(self) -> bool:
        return not self.columns and not self.constant

    def is_among(self, named: Sequence[str] | None) -> bool:
        """Whether an option applies to this forecaster. An empty list means all, and None none."""
        return named is not None and (not named or bool({self.requested, *self.columns} & {*named}))


def constant_or_climatology(text: str, is_single: bool) -> Forecaster | None:
    """Read `text` as a constant or as the climatology, if it can be one of these.

    Unless a forecast `is_single` number, commas separate the numbers of a constant.
    """
    if text.strip().lower() == CLIMATOLOGY:
        return Forecaster(text, CLIMATOLOGY)
    numbers = []
    for item in map(str.strip, [text] if is_single else text.split(",")):
        if (number := as_float(item.removesuffix("%"))) is None or math.isnan(number):
            return None
        numbers.append(number / 100 if item.endswith("%") else number)
    return Forecaster(text, text, constant=numbers)


def wide_columns(grid: OpenTable, request: Request) -> dict[str, dict[str, str]]:
    """For each requested forecaster, map the headings of its values to the table's columns.

    A constant or the climatology has no columns. If a text could be either, it names a column.
    """
    is_single = not request.forecast_kind.own_axes
    option, headings = ("labels", request.labels) if request.labels else ("levels", request.levels)
    columns: dict[str, dict[str, str]] = {text: {} for text in request.forecasts}
    for text in columns:
        items = [text] if is_single else text.split(",")
        if constant_or_climatology(text, is_single) and not all(map(grid.has, items)):
            continue
        names = [text] if is_single else parse_column_list(text)
        if headings and len(names) != len(headings):
            fault = f"{quoted(text)} must list a column for each of the {len(headings)} "
            raise ValueError(Message.joined("", [fault, Argument(option), f", got {len(names)}"]))
        if request.outcome in names and request.forecast_kind.is_real:
            raise ValueError(f"{quoted(text)} lists the outcome's own column; leave it out")
        columns[text] = {name: name for name in names}
    return columns


def choose_forecast_columns(
    grid: OpenTable, request: Request, taken: Sequence[str], notes: list[str]
) -> list[str]:
    """Choose all the columns of a wide table that can be forecasts and are not `taken`."""
    if request.forecast_kind.own_axes:
        raise InputError(
            "in a wide table, forecasts of several columns each need {option.forecasts}"
        )
    free = [
        name for name in grid.names if normalise_name(name) not in {"", *map(normalise_name, taken)}
    ]
    table = grid.read_columns(free)
    chosen = [name for name in free if _may_be_forecasts(table[name], request)]
    rest = [name for name in free if name not in chosen]
    others = f", and not {quoted(rest, 200)}" if rest else ""
    notes.append(COLUMNS_CHOSEN(columns=quoted(chosen, 300), rest=others))
    return chosen


def _may_be_forecasts(cells: Cells, request: Request) -> bool:
    """Whether a column mostly holds numbers, which suit the kind and do not just count the rows."""
    text = missing_values.apply_usual_marks(cells).text.drop_nulls()
    numbers = as_floats(text.str.strip_chars_end("% ")).drop_nulls()
    codes = as_floats(pl.Series(request.missing, dtype=pl.String)).drop_nulls()
    numbers = numbers.filter(~numbers.is_in(codes.implode()))
    is_whole = len(numbers) > 0 and (numbers == numbers.floor()).all()
    is_counter = len(numbers) > 2 and numbers.diff().drop_nulls().is_in([0.0, 1.0]).all()
    if 2 * len(numbers) < len(text) or (is_whole and is_counter):
        return False
    if request.forecast_kind.is_real or request.has_scale or text.str.ends_with("%").any():
        return True
    return not is_whole and 10 * numbers.is_between(0, 1).sum() >= 9 * len(numbers)


def nixtla_columns(
    grid: OpenTable, request: Request, taken: Sequence[str], notes: list[str]
) -> tuple[Request, dict[str, dict[str, str]]]:
    """`wide_columns` for Nixtla's layout, and the request completed with the kind and the levels.

    The ends of a model's intervals are read as quantiles, and its point forecast as the median.
    """
    ends: dict[str, dict[float, str]] = {}
    excluded = {"", "index", *map(normalise_name, taken)}
    free = []
    for name in grid.names:
        if match := _INTERVAL_END.fullmatch(name):
            level = round(0.5 + float(match[3]) / (200 if match[2] == "hi" else -200), 9)
            ends.setdefault(normalise_name(match[1]), {})[level] = name
        elif normalise_name(name) not in excluded:
            free.append(name)
    models = request.forecasts or free
    quantiles = {
        name: ends.get(normalise_name(name), {})
        for name in models
        if grid.has(name)
        or normalise_name(name) in ends
        or not constant_or_climatology(name, False)
    }
    all_have_intervals = all(quantiles.values())
    kind = request.stated_kind or ("quantile" if all_have_intervals else "point")
    request = attrs.evolve(request, forecasts=models, kind=kind)
    if not request.takes("levels"):
        if request.is_single_amount and any(quantiles.values()) and not all_have_intervals:
            notes.append(INTERVALS_IGNORED())
        return request, wide_columns(grid, request)
    for name in filter(grid.has, quantiles):
        quantiles[name] = quantiles[name] | {0.5: name}
    levels = shared_levels(quantiles, request.levels)
    if 0.5 in levels:
        notes.append(POINTS_AS_MEDIANS(point=kind_option("point")))
    columns = {name: {repr(x): names[x] for x in levels} for name, names in quantiles.items()}
    return attrs.evolve(request, levels=levels), {name: columns.get(name, {}) for name in models}


def shared_levels(
    levels: Mapping[str, Collection[float]], requested: Sequence[float] | None
) -> list[float]:
    """Return the requested levels, or else all the models' levels. Each model must have them."""
    wanted = sorted({round(x, 9) for x in requested or chain(*levels.values())})
    common = ",".join(f"{x:g}" for x in wanted if all(x in has for has in levels.values()))
    for name, has in levels.items():
        if lacking := set(wanted).difference(has):
            fault = f"{quoted(name)} has no quantile at level {min(lacking):g}; "
            example = Wording(f"levels=[{common}]", f"--levels {common}")
            remedy = ["pass those that all have, as in ", example] if common else ["choose others"]
            raise ValueError(Message.joined("", [fault, *remedy]))
    return wanted


def wide_forecasters(
    table: TextTable, columns: Mapping[str, Mapping[str, str]], request: Request
) -> list[Forecaster]:
    """Make the forecasters of a wide table, from the result of `wide_columns`.

    One with a list of columns is named by what they begin with, if that tells all of them apart.
    """
    stems = {
        text: stem(list(names.values())) if len(names) > 1 and re.search(r",|\.\.", text) else text
        for text, names in columns.items()
    }
    are_distinct = all(stems.values()) and len(set(stems.values())) == len(stems)
    forecasters = []
    for text, names in columns.items():
        name = (are_distinct and stems[text]) or text
        cells = {heading: table[column] for heading, column in names.items()}
        constant = (
            None if names else constant_or_climatology(text, not request.forecast_kind.own_axes)
        )
        forecasters.append(constant or Forecaster(text, name, cells))
    return forecasters
