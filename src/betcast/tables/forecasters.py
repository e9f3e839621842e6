"""Whose forecasts stand in which columns of a wide table."""

import re
from collections.abc import Mapping, Sequence

import attrs
import polars as pl

from betcast.core.text import quoted
from betcast.forecasts.raw_array import stem
from betcast.tables import gaps
from betcast.tables.cells import Cells, Sheet, as_float, as_floats
from betcast.tables.formats.grid import Grid
from betcast.tables.formats.header import key
from betcast.tables.lists import columns_in
from betcast.tables.request import Request

CLIMATOLOGY = "climatology"
_BOUND = re.compile(r"(.+)-(lo|hi)-(\d+(?:\.\d+)?)")


@attrs.frozen(eq=False)
class Forecaster:
    """A forecaster's cells, under headings for its classes or levels; or else a constant."""

    given: str  #: as it was asked for
    name: str
    columns: Mapping[str, Cells] = attrs.field(factory=dict)
    constant: Sequence[float] = ()

    @property
    def is_climatology(self) -> bool:
        return not self.columns and not self.constant

    def is_among(self, named: Sequence[str] | None) -> bool:
        """Whether an option that names some forecasters, or none for all, means this one."""
        return named is not None and (not named or bool({self.given, *self.columns} & {*named}))


def stand_in(text: str, is_single: bool) -> Forecaster | None:
    """The constant or the climatology that `text` stands for, if it does."""
    if text.strip().lower() == CLIMATOLOGY:
        return Forecaster(text, CLIMATOLOGY)
    numbers = []
    for item in [text] if is_single else text.split(","):
        if (number := as_float(item.strip().removesuffix("%"))) is None or number != number:
            return None
        numbers.append(number / 100 if item.strip().endswith("%") else number)
    return Forecaster(text, text, constant=numbers)


def wide_columns(grid: Grid, request: Request) -> dict[str, dict[str, str]]:
    """Each forecast's columns under their headings; none for a stand-in. A column's name wins."""
    is_single = request.stated_kind in {None, "binary", "point"}
    found: dict[str, dict[str, str]] = {}
    for text in request.forecasts:
        if stand_in(text, is_single) and not all(
            map(grid.has, [text] if is_single else text.split(","))
        ):
            found[text] = {}
            continue
        found[text] = {name: name for name in ([text] if is_single else columns_in(text))}
        option, each = (
            ("--labels", request.labels) if request.labels else ("--levels", request.levels)
        )
        if each and len(found[text]) != len(each):
            raise ValueError(
                f"{quoted(text)} must list a column for each of the {len(each)} {option}, "
                f"got {len(found[text])}"
            )
        if request.outcome in found[text] and request.is_real:
            raise ValueError(f"{quoted(text)} lists the outcome's own column; leave it out")
    return found


def every_column(grid: Grid, request: Request, taken: Sequence[str], notes: list[str]) -> list[str]:
    """The columns of a wide table that can be forecasts, and have no other role."""
    if request.stated_kind not in {None, "binary", "point"}:
        raise ValueError("in a wide table, forecasts of several columns each need --forecasts")
    free = [name for name in grid.names if key(name) not in {"", *map(key, taken)}]
    sheet, found = grid.sheet(free), []
    is_bounded = not request.is_real and request.odds is None and request.percent is None
    for name in free:
        text = gaps.blanked(sheet[name]).text.drop_nulls()
        numbers = as_floats(text.str.strip_chars_end("% ")).drop_nulls()
        codes = as_floats(pl.Series(request.missing, dtype=pl.String)).drop_nulls()
        numbers = numbers.filter(~numbers.is_in(codes.implode()))
        is_whole = len(numbers) > 0 and bool((numbers == numbers.floor()).all())
        fits = 2 * len(numbers) >= len(text) and not (is_whole and _counts(numbers))
        if fits and is_bounded and not text.str.ends_with("%").any():
            fits = not is_whole and 10 * numbers.is_between(0, 1).sum() >= 9 * len(numbers)
        found += [name] * fits
    rest = [name for name in free if name not in found]
    notes.append(
        f"Took {quoted(found, 300)} as the forecasts"
        + f", and not {quoted(rest, 200)}" * bool(rest)
        + "; --forecasts names others."
    )
    return found


def _counts(numbers: pl.Series) -> bool:
    """Whether whole numbers only count the rows or the years."""
    return len(numbers) > 2 and bool(numbers.diff().drop_nulls().is_in([0.0, 1.0]).all())


def nixtla_columns(
    grid: Grid, request: Request, taken: Sequence[str], notes: list[str]
) -> tuple[Request, dict[str, dict[str, str]]]:
    """The models' columns. Intervals are quantiles, about the point forecast as the median."""
    levels: dict[str, dict[float, str]] = {}
    for name in grid.names:
        if found := _BOUND.fullmatch(name):
            level = round(0.5 + float(found[3]) / (200 if found[2] == "hi" else -200), 9)
            levels.setdefault(key(found[1]), {})[level] = name
    bounds = {name for own in levels.values() for name in own.values()}
    models = request.forecasts or [
        name
        for name in grid.names
        if name not in bounds and key(name) not in {"", "index", *map(key, taken)}
    ]
    real = [
        name
        for name in models
        if grid.has(name) or key(name) in levels or not stand_in(name, False)
    ]
    own = {name: levels.get(key(name), {}) for name in real}
    kind = request.stated_kind or ("quantile" if all(own.values()) else "point")
    request = attrs.evolve(request, forecasts=models, kind=kind)
    if kind != "quantile":
        if request.stated_kind == "point" and any(own.values()) and not all(own.values()):
            notes.append("Not every model has intervals, so their point forecasts are compared.")
        return request, wide_columns(grid, request)
    for name in filter(grid.has, real):
        own[name] = own[name] | {0.5: name}
    wanted = shared_levels({name: list(x) for name, x in own.items()}, request.levels)
    if 0.5 in wanted:
        notes.append("The point forecasts are the medians; --kind point compares them alone.")
    columns = {name: {repr(level): x[level] for level in wanted} for name, x in own.items()}
    return attrs.evolve(request, levels=wanted), {name: columns.get(name, {}) for name in models}


def shared_levels(
    levels: Mapping[str, Sequence[float]], asked: Sequence[float] | None
) -> list[float]:
    """The levels that were asked for, or else those of the models, which all must have."""
    wanted = sorted({round(x, 9) for x in asked or [x for own in levels.values() for x in own]})
    common = ",".join(f"{x:g}" for x in wanted if all(x in own for own in levels.values()))
    for name, own in levels.items():
        for level in sorted(set(wanted) - set(own)):
            remedy = (
                f"pass those that all have, as in --levels {common}" if common else "choose others"
            )
            raise ValueError(f"{quoted(name)} has no quantile at level {level:g}; {remedy}")
    return wanted


def of_wide(
    sheet: Sheet, columns: Mapping[str, Mapping[str, str]], request: Request
) -> list[Forecaster]:
    """The forecasters, called by what their columns' names begin with if that tells them apart."""
    stems = {
        x: stem(list(own.values())) if "," in x or ".." in x else x for x, own in columns.items()
    }
    stems = {x: own if len(columns[x]) > 1 else x for x, own in stems.items()}
    is_clear = all(stems.values()) and len(set(stems.values())) == len(stems)
    is_single = request.stated_kind in {None, "binary", "point"}
    return [
        (not own and stand_in(text, is_single))
        or Forecaster(
            text, (is_clear and stems[text]) or text, {h: sheet[x] for h, x in own.items()}
        )
        for text, own in columns.items()
    ]
