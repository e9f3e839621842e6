"""How often each warning about the data is raised on valid data, and on the slips that it is for.

Usage: python benchmarks/false_alarms.py [FOLDER] [--runs N]. FOLDER holds `precipitation`,
`other-kinds` and `reference`; without it, only simulated data are used.

The simulated outcomes are a slowly moving signal, which the forecasters know, plus a sum of `lag`
shocks, which they do not. So the stated lag is right, and the forecasts are as persistent as real
ones. Each run is one call of an analysis, with the cheapest strategy, since no check depends on it.
"""

import argparse
import warnings
from collections import Counter
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

import betcast as bc

SIZES = (20, 50, 100, 250, 1000, 5000)
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
NO_BETS = {"strategy": bc.FixedFraction(0)}


def persistent(rng, n, correlation=0.95):
    """A stationary autoregression of variance 1."""
    shocks = rng.normal(size=n + 200) * np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks)[200:]


def draw(rng, kind, n, lag=1, batch=1, drift=0.0):
    """Outcomes, and three forecasters of whom the first is ideal."""
    steps = np.arange(n) // batch
    noise = np.convolve(rng.normal(size=steps[-1] + lag), np.ones(lag), "valid")[steps] / lag**0.5
    if batch > 1:  # the rows of a step share half of their variance
        noise = (noise + rng.normal(size=n)) / 2**0.5
    signal = persistent(rng, n)
    errors = [0, 0.4 * persistent(rng, n), 0.3 * rng.normal(size=n)]
    errors[1] += drift * np.sin(np.linspace(0, 2 * np.pi, n))
    centres, y = [signal + error for error in errors], signal + noise
    if kind in {"yes/no", "rare"}:
        limit = 0 if kind == "yes/no" else 3.3  # an event on 1% of the rows
        return y > limit, [ndtr(x - limit) for x in centres]
    if kind == "no skill":
        return noise > 0, [ndtr(0.2 * x) for x in centres]
    if kind == "classes":
        edges = np.array([-np.inf, -0.5, 0.5, np.inf])
        return np.digitize(y, edges[1:3]), [
            bc.Categorical(np.diff(ndtr(edges - x[:, None]))) for x in centres
        ]
    if kind == "quantiles":
        return y, [bc.Quantiles(x[:, None] + ndtri(LEVELS), LEVELS) for x in centres]
    if kind == "value at risk":
        spreads = [np.exp(x / 2) for x in centres]
        return spreads[0] * noise, [bc.Quantiles(x * ndtri(0.01), 0.01) for x in spreads]
    if kind == "ensembles":
        return y, [bc.Ensemble(x[:, None] + rng.normal(size=(n, 8))) for x in centres]
    if kind == "growing total":
        totals = np.cumsum(np.exp(0.5 * rng.normal(size=n + lag)))
        known = totals[:n] + lag * np.exp(0.125)
        return totals[lag:], [bc.Point(known + error) for error in errors]
    if kind == "heavy tails":
        y = signal + noise * np.exp(0.5 * persistent(rng, n)) / rng.chisquare(3, n) ** 0.5
    return y, [bc.Point(x) for x in centres]


def analyse(rng, call, kind, n, lag=1, batch=1, drift=0.0, missing=0.0, stated=None, **design):
    """Run one analysis on fresh data."""
    if design.get("clusters"):  # ten series, which lie so far apart that they are independent
        rows = np.arange(n) + 100 * (np.arange(n) * 10 // n)
        y, forecasts = draw(rng, kind, rows[-1] + 1)
        y, (ideal, other, noisy) = y[rows], (x[rows] for x in forecasts)
    else:
        y, (ideal, other, noisy) = draw(rng, kind, n, lag, batch, drift)
    y = np.where(rng.random(n) < missing, np.nan, y)
    times = {"lag": stated or lag} | ({"steps": np.arange(n) // batch} if batch > 1 else {})
    if design.get("independent"):
        times = {"issued": np.arange(n) // 10, "resolved": np.arange(n) // 10 + 1}
        times |= {"independent": "rows", "wait": 1}
    if design.get("clusters"):
        clusters = np.arange(n) * 10 // n
        times = {"steps": np.arange(n) % (n // 10), "cluster": clusters}
    if call == "squared error":
        times |= {"score": "squared", "approximate": True}
    if call == "calibration":
        return bc.calibration(outcomes=y, forecast=ideal, **times, **NO_BETS)
    if call == "pit":
        return bc.calibration(pit=ndtr(y - ideal.values), **times, **NO_BETS)
    if call == "rank":
        forecasts = {"ideal": ideal, "other": other, "noisy": noisy}
        return bc.model_confidence_set(
            outcomes=y, forecasts=forecasts, approximate=True, deadline="end", **times
        )
    if call == "losses":
        first, second = (abs(y - x.values) for x in (other, ideal))
        return bc.compare_losses(benchmark=first, challenger=second, **times)
    if call == "two flawed":
        ideal = noisy
    return bc.compare(outcomes=y, benchmark=other, challenger=ideal, **times, **NO_BETS)


KINDS = ("yes/no", "rare", "classes", "quantiles", "value at risk", "ensembles")
POINTS = ("points", "heavy tails", "growing total")
TIMINGS = ({}, {"lag": 3}, {"lag": 10}, {"batch": 5}, {"lag": 2, "batch": 10})
VALID = {
    f"compare, {kind}": [("compare", kind, timing) for timing in TIMINGS]
    for kind in (*KINDS, *POINTS, "no skill")
} | {
    "compare, both flawed": [("two flawed", x, t) for x in KINDS + POINTS for t in TIMINGS],
    "compare, drifting advantage": [("compare", x, {"drift": 1.0}) for x in KINDS + POINTS],
    "compare, 30% missing": [("compare", x, {"missing": 0.3, "batch": 5}) for x in KINDS],
    "compare, independent rows": [("compare", x, {"independent": True}) for x in KINDS],
    "compare, clusters": [("compare", x, {"clusters": True}) for x in KINDS],
    "compare, squared error": [("squared error", "points", t) for t in TIMINGS],
    "compare_losses": [("losses", x, t) for x in POINTS for t in TIMINGS],
    "compare_losses, drifting advantage": [("losses", "points", {"drift": 1.0})],
    "model_confidence_set": [("rank", x, t) for x in KINDS + POINTS for t in TIMINGS],
    "calibration": [("calibration", x, t) for x in KINDS for t in TIMINGS],
    "calibration, PIT values": [("pit", "points", t) for t in TIMINGS],
}


def codes(result):
    """The codes of a result's warnings."""
    return {x.code for x in result.diagnostics if x.severity == "warning"}


def listed(counts):
    return ", ".join(f"`{code}` {count}" for code, count in counts.most_common()) or "none"


def real(folder):
    import pandas as pd
    from real_decisions import keywords

    table, counts = pd.read_csv(folder / "reference/decisions.csv"), Counter()
    for row in table.itertuples():
        counts.update(codes(bc.compare(**keywords(folder, row), lag=row.lag, **NO_BETS)))
    print(f"| public forecasts | {len(table)} | {listed(counts)} |", flush=True)


def simulated(runs):
    total = Counter()
    for seed, (name, settings) in enumerate(VALID.items()):
        rng, counts = np.random.default_rng(seed), Counter()
        for run, (call, kind, design) in zip(range(runs), cycle(settings)):
            n = SIZES[run // len(settings) % len(SIZES)]
            counts.update(codes(analyse(rng, call, kind, n, **design)))
        total += counts
        print(f"| {name} | {runs} | {listed(counts)} |", flush=True)
    print(f"| all simulated | {runs * len(VALID):,} | {listed(total)} |")


def detections(runs):
    """How often a lead that is run at a lag of 1 gets a warning about correlation."""
    sizes = SIZES[2:5]
    print("\n| run at lag 1 |", " | ".join(f"{n:,} rows" for n in sizes), "|")
    print("|---|" + "---:|" * len(sizes))
    rng = np.random.default_rng(0)
    for call, kind in (("compare", "points"), ("compare", "yes/no"), ("calibration", "quantiles")):
        for lag in (2, 10):
            results = [
                [analyse(rng, call, kind, n, lag, stated=1) for _ in range(runs)] for n in sizes
            ]
            shares = (
                np.mean([any("correlated" in x for x in codes(r)) for r in rs]) for rs in results
            )
            print(f"| {call}, {kind}, lead {lag} |", " | ".join(f"{x:.0%}" for x in shares), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--runs", type=int, default=540, help="runs for each line of the table")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bc.ValidityWarning)
    print("| valid data | runs | warnings |\n|---|---:|---|")
    if arguments.folder:
        real(arguments.folder)
    simulated(arguments.runs)
    detections(arguments.runs // 10)
