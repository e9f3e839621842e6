"""Simulated rows of each kind, and their scores as textbooks write them."""

import numpy as np
from scipy.special import ndtri

import betcast as bc

LABELS = ["H", "D", "A"]
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
KINDS = ["categorical", "quantile", "ensemble", "point"]
BUILD = {
    "categorical": lambda x, **more: bc.Categorical(x, LABELS, **more),
    "quantile": lambda x, **more: bc.Quantiles(x, LEVELS, **more),
    "ensemble": bc.Ensemble,
    "point": bc.Point,
}


def arrays(kind, n, seed=0, gaps=True):
    """Outcomes and two arrays of forecasts; with `gaps`, some are missing, equal or tied."""
    rng = np.random.default_rng(seed)
    if kind == "categorical":
        p, q = rng.dirichlet([3, 3, 3], (2, n))
        y = np.array([rng.choice(LABELS, p=chances) for chances in q], dtype=object)
    else:
        centre = rng.normal(size=n)
        y, p, q = centre + rng.normal(size=n), centre + rng.normal(size=n), centre
        if kind == "quantile":
            p, q = p[:, None] + 1.3 * ndtri(LEVELS), q[:, None] + ndtri(LEVELS)
        elif kind == "ensemble":
            p, q = (x[:, None] + rng.normal(size=(n, 6)) for x in (p, q))
        if gaps:
            y, p, q = (np.maximum(x, -0.9) for x in (y, p, q))
    if gaps:
        equal, absent, void = rng.random((3, n)) < 0.05
        q[equal], p[absent], y[void] = p[equal], np.nan, np.nan
    return y, p, q


def rows(kind, n, seed=0, gaps=True):
    y, p, q = arrays(kind, n, seed, gaps)
    return {"outcomes": y, "benchmark": BUILD[kind](p), "challenger": BUILD[kind](q)}


def pinball(value, y, level):
    return level * (y - value) if y >= value else (1 - level) * (value - y)


def wis(values, y):
    return 2 * np.mean([pinball(v, y, level) for v, level in zip(values, LEVELS, strict=True)])


def interval_score(values, y):
    low, high = values[0], values[-1]
    return high - low + 20 * max(low - y, 0) + 20 * max(y - high, 0)


def crps(values, y):
    members = values[~np.isnan(values)]
    return abs(members - y).mean() - abs(members[:, None] - members).mean() / 2


def happened(label):
    return np.array(LABELS) == label


#: Each score's kind, and its loss on one row.
LOSSES = [
    ("categorical", bc.Brier(), lambda p, y: ((p - happened(y)) ** 2).sum()),
    ("categorical", bc.Logarithmic(), lambda p, y: -np.log(p @ happened(y))),
    ("categorical", bc.Spherical(), lambda p, y: 1 - p @ happened(y) / np.linalg.norm(p)),
    ("categorical", bc.RankedProbability(), lambda p, y: ((p - happened(y)).cumsum() ** 2).sum()),
    ("quantile", bc.WeightedInterval(), wis),
    ("quantile", bc.Pinball(0.75), lambda values, y: pinball(values[3], y, 0.75)),
    ("quantile", bc.IntervalScore(0.9), interval_score),
    ("quantile", bc.AbsoluteError(), lambda values, y: abs(values[2] - y)),
    ("ensemble", bc.CRPS(), crps),
    ("point", bc.AbsoluteError(), lambda value, y: abs(value - y)),
    ("point", bc.Pinball(0.1), lambda value, y: pinball(value, y, 0.1)),
]


def feed(monitor, data, schedule, after=lambda monitor: monitor.log_e_value):
    """Run a monitor through a schedule, and collect `after` at each settlement."""
    found = []
    for is_issue, row in schedule:
        if is_issue:
            monitor.forecast(
                row, benchmark=data["benchmark"][row], challenger=data["challenger"][row]
            )
            continue
        outcome = data["outcomes"][row]
        monitor.void(row) if outcome != outcome else monitor.resolve(row, outcome)
        found.append(after(monitor))
    return found
