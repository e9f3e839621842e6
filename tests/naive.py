"""Slow, literal versions of the mathematics, in 60 digits. They share no code with betcast."""

import itertools
import math

import mpmath
import numpy as np
from mpmath import mpf

mpmath.mp.dps = 60


def rows(seed, n, gaps=True):
    """Forecasts on both sides, with missing and equal ones and void bets if `gaps`."""
    rng = np.random.default_rng(seed)
    p, q = rng.uniform(0.02, 0.98, (2, n))
    y = (rng.random(n) < 0.3 * p + 0.7 * q) * 1.0
    if gaps:
        q = np.where(rng.random(n) < 0.05, p, q)
        for column in (p, q, y):
            column[rng.random(n) < 0.05] = np.nan
    return {"outcomes": y, "benchmark": p, "challenger": q}


def brier_bets(data, w=None, fraction=None):
    """Stakes and payoffs from the paper's score differences (its Theorems 3.1 and 3.2)."""
    stakes, payoffs = [], []
    for y, p, q in zip(data["outcomes"], data["benchmark"], data["challenger"], strict=True):
        if math.isnan(p + q) or p == q:
            stakes.append(mpf(0))
            payoffs.append(mpf(0))
            continue
        p, q = mpf(p), mpf(q)
        d = [(p - k) ** 2 - (q - k) ** 2 for k in (0, 1)]
        if w is None:
            stakes.append(mpf(fraction))
        else:
            eta = (1 - w) * p + w * q
            best = (1 - eta) + eta * d[1] / d[0] if p > q else eta + (1 - eta) * d[0] / d[1]
            stakes.append(max(best, 0))
        payoffs.append(mpf(0) if math.isnan(y) else d[int(y)] / abs(d[int(p > q)]))
    return stakes, payoffs


def events(issued, resolved):
    """(is_issue, row) in order of time, with outcomes first."""
    timed = [(t, 1, t, row) for row, t in enumerate(issued)]
    timed += [(t, 0, issued[row], row) for row, t in enumerate(resolved) if t == t]
    return [(bool(kind), row) for _, kind, _, row in sorted(timed)]


def lagged(n, lag):
    return events([row - lag for row in range(n)], list(range(n)))


def logs(values):
    return np.array([float(mpmath.log(value)) for value in values])


def pooled(stakes, payoffs, schedule):
    """Cash, and cash with open stakes, after each settlement."""
    cash, held, lost, at_cost = mpf(1), {}, [], []
    for is_issue, row in schedule:
        if is_issue:
            held[row] = cash * stakes[row]
            cash *= 1 - stakes[row]
        else:
            cash += held.pop(row) * (1 + payoffs[row])
            lost.append(cash)
            at_cost.append(cash + sum(held.values()))
    return lost, at_cost


def lagged_average(stakes, payoffs, lag):
    accounts, lost, at_cost = [mpf(1)] * lag, [], []
    for t in range(len(stakes)):
        accounts[t % lag] *= 1 + stakes[t] * payoffs[t]
        at_cost.append(sum(accounts) / lag)
        kept = list(accounts)
        for j in range(t + 1, min(t + lag, len(stakes))):
            kept[j % lag] *= 1 - stakes[j]
        lost.append(sum(kept) / lag)
    return lost, at_cost


def u_statistic(factors, order):
    products = [math.prod(chosen) for chosen in itertools.combinations(factors, order)]
    return sum(products) / len(products)


def feed(monitor, data, schedule, after=lambda monitor: monitor.log_e_value, batches=None):
    """Run a monitor through a schedule, and collect `after` at each settlement."""
    found = []
    for is_issue, row in schedule:
        if is_issue:
            monitor.forecast(
                row,
                benchmark=data["benchmark"][row],
                challenger=data["challenger"][row],
                condition=data["condition"][row] if "condition" in data else True,
                covariates={name: x[row] for name, x in data.get("covariates", {}).items()},
                batch=None if batches is None else batches[row],
            )
            continue
        outcome = data["outcomes"][row]
        monitor.void(row) if math.isnan(outcome) else monitor.resolve(row, outcome)
        found.append(after(monitor))
    return found


def random_times(seed, n):
    """Unsorted issue times with ties, and delays of all sizes."""
    rng = np.random.default_rng(seed)
    issued = rng.integers(n // 2, size=n)
    return issued, issued + rng.geometric(0.2, size=n)
