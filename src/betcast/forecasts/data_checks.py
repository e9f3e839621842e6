"""Checks for columns that pass as forecasts of the outcomes, but probably are not.

Each check yields its notes and warnings. A kind chooses those that suit it in `Kind.diagnose`.
"""

import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from betcast.core.text import quoted
from betcast.core.types import Array, Floats, Mask
from betcast.diagnostics import forecasts as diagnostics
from betcast.diagnostics.base import Diagnostic

#: A sample of this many rows is enough to show any of these faults.
SAMPLE_SIZE = 20_000
_LOSS_NAME = re.compile(
    r"(?<![a-z])(loss(es)?|logloss|err(or)?s?|brier|crps|wis|rps|r?mse|mae|mape|resid\w*)(?![a-z])"
)


def check_hindsight(y: Floats, forecasts: Mapping[str, Floats]) -> Iterator[Diagnostic]:
    """Warn of forecasts that are a copy of the outcomes."""
    for name, p in forecasts.items():
        known = ~np.isnan(p + y)
        if known.sum() >= 30 and np.ptp(y[known]) and (p == y)[known].all():
            yield diagnostics.EQUAL_TO_OUTCOMES(name=name)


def check_skipped_rows(
    forecasts: Mapping[str, Array], present: Callable[[Array], Mask]
) -> Iterator[Diagnostic]:
    """Point out one of two forecasters that often abstains. It may join late or leave early."""
    if len(forecasts) != 2:
        return
    masks = list(map(present, forecasts.values()))
    for name, takes_part, other in zip(forecasts, masks, masks[::-1], strict=True):
        has_begun = np.maximum.accumulate(takes_part)
        goes_on = np.maximum.accumulate(takes_part[::-1])[::-1]
        skipped = (other & ~takes_part & has_begun & goes_on).sum()
        if skipped >= max(10, other.sum() / 10):
            yield diagnostics.SKIPS_ROWS(name=name, rows=skipped)


def check_rounding(forecasts: Mapping[str, Floats], tie: float = 1e-14) -> Iterator[Diagnostic]:
    """Warn of two columns that differ only by rounding, as float32 and float64 copies do.

    Relative differences up to `tie` are ignored, because no bet is placed on them.
    """
    if len(forecasts) != 2:
        return
    p, q = forecasts.values()
    if p.shape == q.shape:
        differ = abs(p - q) > tie * np.nanmax(abs(p), initial=0)
        gaps = abs(p - q)[differ]
        if len(gaps) and (gaps <= 2e-7 * np.maximum(abs(p), abs(q))[differ]).all():
            yield diagnostics.DIFFER_BY_ROUNDING(largest=gaps.max())


def check_opposite_event(y: Floats, forecasts: Mapping[str, Floats]) -> Iterator[Diagnostic]:
    """Warn of probabilities that are higher where the event did not happen."""
    scores = {name: _correlation_z_score(p, y) for name, p in forecasts.items()}
    all_opposite = len(scores) > 1 and max(scores.values()) < -2.5
    if opposite := [name for name, score in scores.items() if all_opposite or score < -3.5]:
        yield diagnostics.OPPOSITE_EVENT(names=" and ".join(map(quoted, opposite[:5])))


def check_losses(
    y: Floats, forecasts: Mapping[str, Floats], may_be_brier_scores: bool = False
) -> Iterator[Diagnostic]:
    """Warn if all of several columns look like losses, by their names or by their values."""
    if len(forecasts) < 2 or any(np.nanmin(p, initial=0) < 0 for p in forecasts.values()):
        return
    if all(_LOSS_NAME.search(name.lower()) for name in forecasts):
        yield diagnostics.NAMED_LIKE_LOSSES()
    elif may_be_brier_scores and all(map(_are_squares, forecasts.values())):
        yield diagnostics.LIKE_BRIER_SCORES()
    elif all(_are_far_too_low(p, y) for p in forecasts.values()):
        yield diagnostics.FAR_BELOW_OUTCOMES()


def _correlation_z_score(p: Floats, y: Floats) -> float:
    """The correlation times the square root of the number of rows; 0 if either is constant."""
    known = ~np.isnan(p + y)
    if known.sum() < 10 or not np.ptp(p[known]) or not np.ptp(y[known]):
        return 0.0
    return float(np.corrcoef(p[known], y[known])[0, 1] * np.sqrt(known.sum()))


def _are_squares(values: Floats) -> bool:
    """Whether the values are squares of numbers with up to three decimals, like Brier scores."""
    distinct = np.unique(values[(values > 0) & (values < 1)])
    return len(distinct) >= 8 and np.allclose(distinct, np.sqrt(distinct).round(3) ** 2, 0, 1e-9)


def _are_far_too_low(p: Floats, y: Floats) -> bool:
    """Whether the forecasts lie far below the outcomes and are barely correlated with them."""
    known = ~np.isnan(p + y)
    p, y = p[known], y[known]
    if len(np.unique(p)) < 20 or abs(_correlation_z_score(p, y)) > 0.3 * np.sqrt(len(y)):
        return False
    return bool(p.mean() < 0.6 * y.mean() and (y - p).mean() > 5 * (y - p).std() / np.sqrt(len(y)))
