"""Where a challenger has won and lost: its mean advantage in parts of the rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from betcast.core.types import Column, Floats, Ints
from betcast.forecasts.categorical import Classes
from betcast.results.scored import Scored

_PARTS = 4


class Part(NamedTuple):
    label: str
    rows: int
    advantage: float


class Split(NamedTuple):
    """One way to take the rows apart, by something that was known at issue."""

    heading: str
    parts: list[Part]


def splits(scored: Scored, names: tuple[str, str], times: Column) -> Iterator[Split]:
    """`times` are those of the paths' places, if there are any."""
    benchmark, challenger = names
    if scored.forecasts and isinstance(scored.kind, Classes):
        p, q = scored.forecasts
        labels = [*map(str, scored.kind.labels), "none"]
        favoured = np.where((p == q).all(axis=1), len(labels) - 1, (q - p).argmax(axis=1))
        if len(labels) <= 13:
            yield _split(scored, f"By the class that {challenger} favours more", favoured, labels)
        yield _by_size(scored, f"By the highest probability that {benchmark} gave", p.max(axis=1))
    elif scored.forecasts:
        p, q = (centres(scored, values) for values in scored.forecasts)
        labels = ["lower", "the same", "higher"]
        heading = f"Where {challenger} forecast lower or higher than {benchmark}"
        yield _split(scored, heading, np.sign(q - p).astype(np.int64) + 1, labels)
        yield _by_size(scored, f"By the forecast of {benchmark}", p)
    yield _by_time(scored, times)


def centres(scored: Scored, values: Floats) -> Floats:
    """A number for each forecast: itself, or its median."""
    if not scored.kind.own_axes:
        return values
    medians: Floats = scored.kind.wrap(values).quantile(np.full(len(values), 0.5))
    return medians


def _split(scored: Scored, heading: str, groups: Ints, labels: Sequence[str]) -> Split:
    parts = []
    for group in np.unique(groups).tolist():
        rows = groups == group
        weights = None if scored.weights is None else scored.weights[rows]
        with np.errstate(all="ignore"):
            mean = float(np.average(scored.differences[rows], weights=weights))
        parts.append(Part(labels[group], int(rows.sum()), mean))
    return Split(heading, parts)


def _by_size(scored: Scored, heading: str, sizes: Floats) -> Split:
    edges = np.quantile(sizes, np.arange(1, _PARTS) / _PARTS, method="lower")
    groups = edges.searchsorted(sizes)
    each = (sizes[groups == group] for group in range(_PARTS))
    labels = [_range(f"{x.min():.3g}", f"{x.max():.3g}") if len(x) else "" for x in each]
    return _split(scored, heading, groups, labels)


def _by_time(scored: Scored, times: Column) -> Split:
    count, labels = len(scored.outcomes), []
    groups = np.arange(count) * _PARTS // count
    for rows in (np.flatnonzero(groups == group) for group in range(_PARTS)):
        ends = [f"{row + 1:,}" for row in (*rows[:1], *rows[-1:])]
        if times is not None and scored.places is not None and len(rows):
            ends = [moment(times[place]) for place in scored.places[rows[[0, -1]]]]
        labels.append(_range(*ends) if ends else "")
    by_rows = times is None or scored.places is None
    return _split(scored, "Over time" + ", by row" * by_rows, groups, labels)


def moment(time: object) -> str:
    """A time, without the zeros of a clock that says nothing."""
    if isinstance(time, np.datetime64):
        return np.datetime_as_string(time.astype("datetime64[m]"), unit="auto").replace("T", " ")
    return str(time).removesuffix(" 00:00:00")


def _range(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"
