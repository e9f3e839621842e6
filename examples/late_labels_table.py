"""A champion and a challenger fraud model: 2,000 payments a day, and labels 14 to 30 days late.

The payments are simulated. The challenger sees a signal that the champion lacks, and all the
payments of one day share a shock. Each assumption that you can defend brings the answer sooner.
"""

import argparse

import numpy as np
from scipy.special import expit

import betcast as bc

START, DAY = np.datetime64("2024-01-01"), np.timedelta64(1, "D")


def chance(logit, spread):
    """The probability of fraud, if a normal part of the logit with this spread is unknown."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    grid = np.linspace(-16, 6, 400)
    return np.interp(logit, grid, expit(grid[:, None] + spread * nodes) @ weights / weights.sum())


def payments(days, seed, per_day=2000):
    rng, day = np.random.default_rng(seed), np.arange(days).repeat(per_day)
    seen, extra = rng.normal(size=(2, len(day)))
    shock = 0.3 * rng.normal(size=days)[day]
    return {
        "outcomes": rng.random(len(day)) < expit(-4.8 + seen + extra + shock),
        "benchmark": chance(-4.8 + seen, np.hypot(1, 0.3)),
        "challenger": chance(-4.8 + seen + extra, 0.3),
        "issued": START + day * DAY,
        "resolved": START + (day + rng.integers(14, 31, len(day))) * DAY,
    }


def first_day(times, happened):
    """The days from the start until something first happened."""
    return (times[np.argmax(happened)] - START) / DAY if happened.any() else np.inf


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    is_quick = parser.parse_args().quick
    for words, days, assumed in [
        ("no assumption", 40 if is_quick else 365, {}),
        ("independent days", 50, {"independent": "day", "wait": "30 days"}),
        ("independent payments", 40, {"independent": "rows", "wait": "30 days"}),
    ]:
        today = START + days * DAY
        table = payments(days, seed=1, per_day=200 if is_quick else 2000)
        result = bc.compare(**table, **assumed, as_of=today, names=("champion", "challenger"))
        day = first_day(result.evidence.times, result.evidence.log_path >= np.log(20))
        print(f"With {words}, after {days} days (e first reached 20 on day {day:g}):\n{result}\n")
