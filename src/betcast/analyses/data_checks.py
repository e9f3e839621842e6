"""Columns that look like forecasts of these outcomes, and probably are not."""

import re
from collections.abc import Mapping

import numpy as np

from betcast.core.text import quoted
from betcast.core.types import Array, Floats, Mask
from betcast.diagnostics.base import Doubt
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO

#: A sample of this many rows shows any of these faults.
_ROWS = 20_000
_LOSS = re.compile(
    r"(?<![a-z])(loss(es)?|logloss|err(or)?s?|brier|crps|wis|rps|r?mse|mae|mape|resid\w*)(?![a-z])"
)
_NOT_LOSSES = "forecasts. For losses, use compare_losses."


def doubts(kind: Kind, outcomes: Array, forecasts: Mapping[str, Array]) -> tuple[str, ...]:
    """Notes on one series of checked outcomes, and on forecasts under their names."""
    columns = {name: x for name, x in forecasts.items() if x.ndim > kind.own_axes}
    if outcomes.ndim != 1:
        return ()
    every = slice(None, None, len(outcomes) // _ROWS + 1)
    y = outcomes[every].astype(float)
    sample = {name: x[every].astype(float) for name, x in columns.items()}
    found = _rounding(sample, 0.0 if kind == YES_NO else 1e-14)
    if not kind.own_axes and len(sample) > 1:
        found += _losses(kind, y, sample)
    if kind == YES_NO and not found:
        found += _opposite(y, sample)
    if not kind.own_axes:
        found += _hindsight(y, sample)
    if len(columns) == 2:
        found += _abstentions({name: kind.present(x) for name, x in columns.items()})
    return found


def _hindsight(y: Floats, forecasts: Mapping[str, Floats]) -> tuple[str, ...]:
    def is_outcome(p: Floats) -> bool:
        known = ~np.isnan(p + y)
        return bool(known.sum() >= 30 and np.ptp(y[known]) and (p == y)[known].all())

    return tuple(
        Doubt(
            f"The forecasts of {quoted(name)} equal the outcomes, so they were hardly made "
            "beforehand. Check that they are not a copy of that column."
        )
        for name, p in forecasts.items()
        if is_outcome(p)
    )


def _abstentions(present: Mapping[str, Mask]) -> tuple[str, ...]:
    """A forecaster whose record has many holes. Joining late or leaving early is none."""
    found = []
    for (name, own), other in zip(present.items(), reversed(list(present.values())), strict=True):
        has_begun, goes_on = np.maximum.accumulate(own), np.maximum.accumulate(own[::-1])[::-1]
        holes = int((other & ~own & has_begun & goes_on).sum())
        if holes >= max(10, other.sum() / 10):
            found.append(
                f"{quoted(name)} skips {holes:,} rows that the other has a forecast for. Leaving "
                "them out is valid only if that was settled before their outcomes."
            )
    return tuple(found)


def _rounding(forecasts: Mapping[str, Floats], tie: float) -> tuple[str, ...]:
    """Differences up to `tie`, relative to the forecasts, get no bets and need no note."""
    if len(forecasts) != 2:
        return ()
    p, q = forecasts.values()
    if p.shape != q.shape:
        return ()
    differ = abs(p - q) > tie * np.nanmax(abs(p), initial=0)
    gaps = abs(p - q)[differ]
    if not len(gaps) or (gaps > 2e-7 * np.maximum(abs(p), abs(q))[differ]).any():
        return ()
    return (
        Doubt(
            f"The forecasts differ by rounding alone (at most {gaps.max():.2g}), so any evidence "
            "is about that rounding. Check that they are two different columns."
        ),
    )


def _correlation_score(p: Floats, y: Floats) -> float:
    """The correlation times the root of the count; 0 if either does not vary."""
    known = ~np.isnan(p + y)
    if known.sum() < 10 or not np.ptp(p[known]) or not np.ptp(y[known]):
        return 0.0
    return float(np.corrcoef(p[known], y[known])[0, 1] * np.sqrt(known.sum()))


def _opposite(y: Floats, forecasts: Mapping[str, Floats]) -> tuple[str, ...]:
    scores = {name: _correlation_score(p, y) for name, p in forecasts.items()}
    are_all = len(scores) > 1 and max(scores.values()) < -2.5
    reversed_ = [name for name, score in scores.items() if are_all or score < -3.5]
    if not reversed_:
        return ()
    note = (
        f"The forecasts of {' and '.join(map(quoted, reversed_[:5]))} fit the opposite event: they "
        "are higher where it did not happen. If they forecast its absence, the verdict is reversed."
    )
    return (Doubt(note),)


def _are_squares(values: Floats) -> bool:
    """Whether the values are squares of numbers with up to three decimals, like Brier scores."""
    distinct = np.unique(values[(values > 0) & (values < 1)])
    return len(distinct) >= 8 and bool(
        np.allclose(distinct, np.sqrt(distinct).round(3) ** 2, 0, 1e-9)
    )


def _losses(kind: Kind, y: Floats, forecasts: Mapping[str, Floats]) -> tuple[str, ...]:
    if any(np.nanmin(x, initial=0) < 0 for x in forecasts.values()):
        return ()
    if all(_LOSS.search(name.lower()) for name in forecasts):
        return (Doubt(f"The columns are named as losses are, but were read as {_NOT_LOSSES}"),)
    if kind == YES_NO and all(map(_are_squares, forecasts.values())):
        return (
            Doubt(f"The columns hold squares, as Brier scores are, but were read as {_NOT_LOSSES}"),
        )
    if all(_are_far_too_low(x, y) for x in forecasts.values()):
        return (
            f"All the columns lie far below the outcomes and do not follow them, as losses or "
            f"numbers on another scale would, but were read as {_NOT_LOSSES}",
        )
    return ()


def _are_far_too_low(p: Floats, y: Floats) -> bool:
    known = ~np.isnan(p + y)
    p, y = p[known], y[known]
    if len(np.unique(p)) < 20 or abs(_correlation_score(p, y)) > 0.3 * np.sqrt(len(y)):
        return False
    return bool(p.mean() < 0.6 * y.mean() and (y - p).mean() > 5 * (y - p).std() / np.sqrt(len(y)))
