"""Probabilities, outcomes and amounts, as people write them."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from betcast.core.text import quoted
from betcast.core.types import Floats
from betcast.tables.cells import Cells, as_floats

_WORDS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
_AS_MISSING = "if it marks a missing value, pass it to --missing"


def _floats(cells: Cells, text: pl.Series, fault: str) -> Floats:
    values: Floats = as_floats(text).fill_null(np.nan).to_numpy()
    cells.refuse(cells.present & ~np.isfinite(values), f"{fault}; {_AS_MISSING}")
    return values


def probabilities(cells: Cells, in_percent: bool) -> Floats:
    """From 0.35, .35, 0,35 or 35%, and from a bare 35 if the column is `in_percent`."""
    values = _floats(cells, cells.text.str.replace(r"\s*%$", ""), "is not a probability")
    scaled = cells.matches("%$") | in_percent
    values = np.where(scaled, values / 100, values)
    for index in np.flatnonzero((values < 0) | (values > 1))[:1]:
        if 1 < values[index] <= 100 and not scaled[index]:
            remedy = "if the forecasts run from 0 to 100, pass --percent"
            if not (values <= 1).any():
                remedy += "; if they are decimal odds, --odds; if amounts, --kind point"
            if (values > 1).sum() == 1:
                remedy = f"it alone is above 1, so mend it or remove a row of totals; {remedy}"
        else:
            remedy = f"if it marks a missing value, pass --missing={cells.text[int(index)]}"
        cells.fail(int(index), f"is not a probability from 0 to 1; {remedy}")
    return values


def binary(cells: Cells, yes: Sequence[str] = (), no: Sequence[str] = (), hint: str = "") -> Floats:
    """From 0 and 1, TRUE and FALSE, yes and no, or the labels given."""
    text = cells.text.str.to_lowercase()
    if yes or no:
        return _labelled(cells, text, yes, no)
    words = text.replace_strict(_WORDS, default=None, return_dtype=pl.Float64)
    values: Floats = as_floats(text).fill_null(words).fill_null(np.nan).to_numpy()
    cells.refuse(
        values == 0.5,
        "is a tie, which is neither 0 nor 1; recode it, or void it with --missing=0.5",
    )
    cells.refuse(
        cells.present & (values != 0) & (values != 1),
        f"is not 0/1, TRUE/FALSE or yes/no; {hint}{_AS_MISSING}",
    )
    return values


def _labelled(cells: Cells, text: pl.Series, yes: Sequence[str], no: Sequence[str]) -> Floats:
    labels = {x.strip().lower(): value for value, group in enumerate((no, yes)) for x in group}
    if both := [label for label in no if labels[label.strip().lower()]]:
        raise ValueError(f"{quoted(both[0])} is given to both --yes and --no; choose one")
    others = [x for x in text.drop_nulls().unique(maintain_order=True).head(99) if x not in labels]
    if len(others) == 1 and not (yes and no) and text.is_in(list(labels)).any():
        labels[others[0]] = 0 if yes else 1
    mapped = text.replace_strict(labels, default=None, return_dtype=pl.Float64)
    values: Floats = mapped.fill_null(np.nan).to_numpy()
    cells.refuse(
        cells.present & np.isnan(values),
        "is not among the labels given; pass each label to --yes, --no or --missing",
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


def _likely_code(values: Floats) -> float | None:
    """A value such as -999 that stands apart from the rest, or -0.01 as the only negative one."""
    distinct = np.unique(values[~np.isnan(values)])
    for value in [*distinct[:1].tolist(), *distinct[-1:].tolist()]:
        rest = distinct[distinct != value]
        is_nines = re.fullmatch(r"(-99|-?999+)(\.9+)?", f"{value:.10g}") or abs(value) >= 1e20
        only_negative = value < 0 and rest.min(initial=0) >= 0
        if is_nines and abs(value) > 3 * abs(rest).max(initial=0):
            return float(value)
        if only_negative and (is_nines or value == -0.01):
            return float(value)
    return None
