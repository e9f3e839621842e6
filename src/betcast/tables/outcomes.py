"""A table's outcomes: events, classes or amounts."""

import operator

import numpy as np

from betcast.core.text import counted, quoted
from betcast.core.types import Floats, Mask
from betcast.diagnostics.base import Doubt
from betcast.tables import gaps, values
from betcast.tables.cells import Cells, as_float
from betcast.tables.request import Request, Threshold

_TESTS = {
    "above": operator.gt,
    "below": operator.lt,
    "at_least": operator.ge,
    "at_most": operator.le,
}


def column(written: Cells, request: Request) -> gaps.Column:
    """The outcomes' column, with what can stand in it."""
    labels = (*request.labels, *request.yes, *request.no)
    if request.has_amounts:
        return gaps.Column(written, lambda x: gaps.is_ordinary_amount(written.text, x))
    possible = list(map(as_float, labels)) if labels else [0, 1]
    return gaps.Column(written, lambda x: x in possible, labels)


def read(
    request: Request,
    written: Cells,
    cells: Cells,
    limits: Cells | None,
    marks: set[str],
    notes: list[str],
) -> Floats:
    """Numbers; for classes, each outcome's place among the labels."""
    if request.is_real:
        return values.amounts(cells, marks, not request.no_codes)
    if (threshold := request.threshold) is not None:
        return _events(threshold, cells, limits, marks, not request.no_codes)
    if request.labels:
        found = values.classes(written, cells, request.labels)
    else:
        hint = "for amounts pass --above or --kind point, for other labels --yes and --no, and "
        found = values.binary(cells, request.yes, request.no, hint)
    _mind_voided(request, written, np.isnan(found), found, notes)
    return found


def _events(
    threshold: Threshold, cells: Cells, limits: Cells | None, marks: set[str], check_codes: bool
) -> Floats:
    amounts = values.amounts(cells, marks, check_codes)
    if limits is not None:
        limit = values.amounts(limits, marks, check_codes)
    elif not np.isfinite(limit := np.array(as_float(threshold.limit), dtype=float)):
        raise ValueError(
            f"{threshold.option} must be a finite number or a column, got {threshold.limit}"
        )
    is_tie = _is_single_of(amounts, limit) | _is_single_of(limit, amounts)
    happened = _TESTS[threshold.comparison](np.where(is_tie, limit, amounts), limit)
    return np.where(np.isnan(amounts) | np.isnan(limit), np.nan, happened)


def _is_single_of(first: Floats, second: Floats) -> Mask:
    """Where `first` is what a float32 makes of `second`, as 0.20000000298 is of 0.2."""
    with np.errstate(over="ignore"):
        return np.asarray((first == second.astype(np.float32)) & (first != first.round(6)))


def _mind_voided(
    request: Request, written: Cells, void: Mask, found: Floats, notes: list[str]
) -> None:
    """Outcomes that are taken for missing, and may be outcomes after all."""
    if not void.any():
        return
    is_none = void & gaps.holding(written, "none") & ("none" not in map(str.lower, request.missing))
    has_one_class = len(np.unique(found[~void])) == 1
    if has_one_class and not request.labels:
        written.refuse(
            is_none,
            "may be a missing value or a label, and all the other outcomes are alike; "
            "pass it to --no, --yes or --missing",
        )
    if has_one_class and min(void.sum(), (~void).sum()) >= 5:
        notes.append(
            Doubt(
                f"All the outcomes are alike, and {void.sum():,} are missing. If those stand for "
                'the other outcome, pass their mark to --no or --yes, as in --no "".'
            )
        )
    codes = [x.rpartition("=")[2] for x in request.missing]
    words = [
        x
        for x in codes
        if (x.isalpha() or as_float(x) == 0.5) and gaps.holding(written, x)[void].any()
    ]
    if is_none.any() and (request.yes or request.no or request.labels):
        words.append("None")
    for word in words:
        count = counted(int(gaps.holding(written, word)[void].sum()), "row")
        notes.append(Doubt(f"Voided {count} whose outcome is {quoted(word)}. {values.VOIDING}."))
