"""The forecast that anyone could have made: how often things had happened so far."""

import numpy as np

from betcast.core.types import Array, Floats, Ints
from betcast.forecasts.base import Kind
from betcast.forecasts.categorical import Classes
from betcast.forecasts.quantile import Levels
from betcast.scores.base import Score
from betcast.scores.point import SquaredError
from betcast.timing.schedule import Schedule

NOTE = "The climatology on each row is made of the outcomes that were known at its issue."

_MEMBERS = 50
#: Quantiles are worked out anew once the known outcomes have grown by this factor.
_GROWTH = 1.001


def climatology(
    kind: Kind, score: Score, outcomes: Floats, schedule: Schedule, rows: Ints | None = None
) -> Floats:
    """Each row's forecast values, from one series of outcomes. Only `rows` count, if given.

    Frequencies count half an outcome of each class more, so that none is ever ruled out. A real
    outcome has no forecast until one is known.
    """
    settled = schedule.user_rows()
    counts = ~np.isnan(outcomes[settled])
    if rows is not None:
        counts &= np.isin(settled, rows)
    past, issued = outcomes[settled][counts], schedule.issued()[: len(settled)][counts]
    known = np.empty(schedule.n, dtype=np.int64)
    known[schedule.issue_order] = issued.searchsorted(np.arange(schedule.n), side="right")
    if not kind.is_real:
        width = len(kind.labels) if isinstance(kind, Classes) else 2
        seen = np.vstack([np.full(width, 0.5), past[:, None] == np.arange(width)]).cumsum(axis=0)
        shares = seen[known] / seen[known].sum(axis=1, keepdims=True)
        return np.asarray(shares if kind.own_axes else shares[:, 1])
    if isinstance(score, SquaredError):
        return np.append(np.nan, past.cumsum() / np.arange(1, len(past) + 1))[known]
    if not kind.own_axes:
        return _quantiles(past, known, np.array([getattr(score, "level", 0.5)]))[:, 0]
    levels = kind.levels if isinstance(kind, Levels) else (np.arange(_MEMBERS) + 0.5) / _MEMBERS
    return _quantiles(past, known, np.array(levels))


def _quantiles(past: Floats, known: Ints, levels: Array) -> Floats:
    """For each count in `known`, the quantiles of that many of the first outcomes."""
    counts, places = np.unique(known, return_inverse=True)
    found, ordered = np.full((len(counts), len(levels)), np.nan), np.empty(0)
    for at, count in enumerate(counts.tolist()):
        if count > len(ordered) * _GROWTH:
            new = np.sort(past[len(ordered) : count])
            ordered = np.insert(ordered, ordered.searchsorted(new), new)
        if len(ordered):
            below, share = np.divmod(levels * (len(ordered) - 1), 1)
            low, high = (ordered.take(below.astype(int) + k, mode="clip") for k in (0, 1))
            found[at] = np.maximum.accumulate(low + share * (high - low))
    return found[places]
