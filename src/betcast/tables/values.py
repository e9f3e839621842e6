"""Probabilities, outcomes and amounts, as people write them."""

import re
import shlex
from collections.abc import Sequence

import numpy as np
import polars as pl

from betcast.core.columns import all_within
from betcast.core.text import quoted
from betcast.core.types import Floats
from betcast.tables.cells import Cells, as_floats

_WHOLE = r"^(-?\d+)[.,]0+$"
_WORDS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
#: A probability this far outside 0 to 1 has been through float32.
_ROUNDING = 3e-7
VOIDING = (
    "Voiding is valid only if the forecasts are for the case that this outcome does not happen, "
    "or if going missing has no bearing on the outcome"
)
_AS_MISSING = "if it marks a missing value, pass it to --missing"


def _floats(cells: Cells, text: pl.Series, fault: str) -> Floats:
    values: Floats = as_floats(text).fill_null(np.nan).to_numpy()
    cells.refuse(cells.present & ~np.isfinite(values), f"{fault}; {_AS_MISSING}")
    return values


def probabilities(cells: Cells, in_percent: bool, notes: list[str]) -> Floats:
    """From 0.35, .35, 0,35 or 35%, and from a bare 35 if the column is `in_percent`."""
    has_sign = cells.text.str.ends_with("%").fill_null(False).to_numpy()
    text = cells.text.str.strip_chars_end("% \xa0\u202f") if has_sign.any() else cells.text
    values, scaled = _floats(cells, text, "is not a probability"), has_sign | in_percent
    values = np.where(scaled, values / 100, values) if scaled.any() else values
    if all_within(values, 0, 1):
        return values
    excess = np.maximum(-values, values - 1)
    for index in np.flatnonzero(excess > _ROUNDING)[:1].tolist():
        remedy = f"if it marks a missing value, pass --missing={cells.text[index]}"
        if 1 < values[index] <= 1000 and not scaled[index] and not _is_nines(values[index]):
            remedy = _of_another_scale(values[~np.isnan(values)])
        cells.fail(index, f"is not a probability from 0 to 1; {remedy}")
    if count := np.count_nonzero(excess > 0):
        notes.append(
            f"In {quoted(cells.name)}, values outside 0 to 1 by rounding alone were read as 0 or "
            f"1: {count:,} of them."
        )
    return np.clip(values, 0, 1)


def look_like_odds(values: Floats) -> bool:
    """Whether numbers are all above 1 and mostly small, which percentages seldom are."""
    known = values[~np.isnan(values)]
    return bool(len(known) and (known > 1).mean() > 0.95 and np.median(known) < 10)


def _of_another_scale(values: Floats) -> str:
    """What to do about values above 1. A hint that does not fit would give a wrong answer."""
    amounts = "if they are amounts, pass --kind point"
    if look_like_odds(values):
        return (
            f"the column looks like decimal odds, and if it is, pass --odds; {amounts}; "
            "if they are small percentages, divide them by 100"
        )
    if (values > 1).sum() == 1 and len(values) > 1:
        return "it alone is above 1, so mend it or remove a row of totals"
    if (values > 1).mean() < 0.5 and np.median(values[values > 1]) < 2:
        return "most of the column is at most 1, so mend the rest; losses are no forecasts"
    if values.max() > 100:
        return f"if they are decimal odds, pass --odds; {amounts}"
    return f"if the forecasts run from 0 to 100, pass --percent; {amounts}"


def binary(cells: Cells, yes: Sequence[str] = (), no: Sequence[str] = (), hint: str = "") -> Floats:
    """From 0 and 1, TRUE and FALSE, yes and no, or the labels given."""
    if yes or no:
        return _labelled(cells, cells.text.str.to_lowercase(), yes, no)
    numbers = as_floats(cells.text)
    if numbers.null_count() > cells.text.null_count():
        text = cells.text.str.to_lowercase()
        numbers = numbers.fill_null(
            text.replace_strict(_WORDS, default=None, return_dtype=pl.Float64)
        )
    values: Floats = numbers.fill_null(np.nan).to_numpy()
    cells.refuse(
        values == 0.5,
        "is a tie, which is neither 0 nor 1; count it as no win with --yes 1 --no 0 --no 0.5, "
        f"or void it with --missing=0.5. {VOIDING}",
    )
    cells.refuse(
        cells.present & (values != 0) & (values != 1),
        f"is not 0/1, TRUE/FALSE or yes/no; {hint}{_AS_MISSING}",
    )
    return values


def _labelled(cells: Cells, text: pl.Series, yes: Sequence[str], no: Sequence[str]) -> Floats:
    text = text.str.replace(_WHOLE, "$1")
    yes, no = ([re.sub(_WHOLE, r"\1", x) for x in group] for group in (yes, no))
    labels = {x.strip().lower(): value for value, group in enumerate((no, yes)) for x in group}
    if both := [label for label in no if labels[label.strip().lower()]]:
        raise ValueError(f"{quoted(both[0])} is given to both --yes and --no; choose one")
    others = [x for x in text.drop_nulls().unique(maintain_order=True).head(99) if x not in labels]
    if len(others) == 1 and not (yes and no) and text.is_in(list(labels)).any():
        labels[others[0]] = 0 if yes else 1
    mapped = text.replace_strict(labels, default=None, return_dtype=pl.Float64)
    values: Floats = mapped.fill_null(np.nan).to_numpy()
    for index in np.flatnonzero(cells.present & np.isnan(values))[:1].tolist():
        label = shlex.quote(cells.text[index])
        cells.fail(
            index,
            f"is not among the labels given; count it with --no {label} or --yes {label}, or "
            f"compare three classes with --labels. {VOIDING}; --missing does that",
        )
    return values


def classes(as_written: Cells, cells: Cells, labels: Sequence[str]) -> Floats:
    """Each cell's place among the labels. A label counts as one even if it could mark a gap."""
    ways = [as_written.text, as_written.text.str.to_lowercase(), as_floats(as_written.text)]
    keys = [labels, [x.lower() for x in labels], as_floats(pl.Series(labels)).to_list()]
    places = np.full(len(cells.text), np.nan)
    for text, own in zip(ways, keys, strict=True):
        distinct = {
            key: place for place, key in enumerate(own) if key is not None and own.count(key) == 1
        }
        if distinct:
            found = text.replace_strict(distinct, default=None, return_dtype=pl.Float64)
            places = np.where(np.isnan(places), found.fill_null(np.nan).to_numpy(), places)
    cells.refuse(
        cells.present & np.isnan(places),
        f"is not among the labels {quoted(','.join(labels))}; mend it, or --labels. If it marks an "
        "outcome that is missing for reasons that have no bearing on it, pass it to --missing",
    )
    return places


def odds(cells: Cells, only_these: str) -> Floats:
    """Decimal odds. `only_these` tells how to say that this column holds none."""
    values = _floats(cells, cells.text, "is not a number, as decimal odds are")
    for index in np.flatnonzero(values <= 1)[:1]:
        remedy = f"if it marks a missing value, pass --missing={cells.text[int(index)]}"
        if not (values > 1).any():
            remedy = f"if this column holds probabilities, {only_these}"
        elif (values < -1).any() and (abs(values) >= 100).sum() == np.isfinite(values).sum():
            remedy = "convert American odds to decimal ones"
        cells.fail(int(index), f"is not above 1, as decimal odds are; {remedy}")
    return values


def _grouped(mark: str) -> str:
    """A pattern for a whole number with `mark` between its thousands."""
    return rf"^[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+"


def marks_in(columns: Sequence[Cells]) -> set[str]:
    """The marks that some cell uses as a decimal point beyond doubt."""
    return {
        mark
        for mark in ".,"
        for cells in columns
        if (
            cells.matches(rf"{re.escape(mark)}\d+\s*%?$") & ~cells.matches(_grouped(mark) + "$")
        ).any()
    }


def _may_group_by_points(cells: Cells) -> bool:
    """Whether 1.614 stands beside 864: decimals would not all be exactly three or none."""
    dotted, whole = cells.matches(_grouped(".") + "$"), cells.matches(r"^[+-]?[1-9]\d{1,2}$")
    sizes = as_floats(cells.text).abs().to_numpy()
    return bool(dotted.any() and whole.any() and sizes[whole].max() > 3 * sizes[dotted].min())


def amounts(cells: Cells, marks: set[str], check_codes: bool) -> Floats:
    """Any numbers, given the file's decimal `marks`, which settle what 1,234 and 1.234 mean."""
    text = cells.text.str.replace_all(r"(\d)[\s'’](\d{3})\b", "$1$2")
    for mark, other in (",.", ".,"):
        if marks == {other}:
            pattern = rf"{_grouped(mark)}({re.escape(other)}\d*)?$"
            text = text.str.replace_all(mark, "", literal=True).zip_with(
                text.str.contains(pattern).fill_null(False), text
            )
        elif marks != {mark} and (marks or mark == "," or _may_group_by_points(cells)):
            fault = (
                "may have a decimal or a thousands mark; pass --decimal point or --decimal comma"
            )
            cells.refuse(cells.matches(_grouped(mark) + "$"), fault)
    values = _floats(cells, text, "is not a number")
    if check_codes and (code := _likely_code(values)) is not None:
        cells.refuse(
            values == code,
            f"looks like a code for a missing value; pass --missing={code:.10g}, "
            "or --no-codes if it is a real value",
        )
    return values


def _is_nines(value: float) -> bool:
    """Whether it is like -999, or like the huge values with which netCDF fills gaps."""
    return bool(re.fullmatch(r"(-99|-?999+)(\.9+)?", f"{value:.10g}")) or abs(value) >= 1e20


def _likely_code(values: Floats) -> float | None:
    """A value such as -999 that stands apart from the rest, or -0.01 as the only negative one."""
    distinct = np.unique(values[~np.isnan(values)])
    for value in [*distinct[:1].tolist(), *distinct[-1:].tolist()]:
        rest = distinct[distinct != value]
        is_nines = _is_nines(value)
        only_negative = value < 0 and rest.min(initial=0) >= 0
        if is_nines and abs(value) > 3 * abs(rest).max(initial=0):
            return float(value)
        if only_negative and (is_nines or value == -0.01):
            return float(value)
    return None
