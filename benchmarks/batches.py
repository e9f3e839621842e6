"""Many rows at a time: how soon the answer comes, the level, and the power without a belief."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import betcast as bc

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))
from late_labels_table import DAY, START, first_day, payments

RUN = bc.BettingProcess().run


def quartiles(values):
    return " / ".join(f"{x:g}" for x in np.quantile(values, [0.25, 0.5, 0.75], method="higher"))


def fraud():
    def to_20(evidence):
        return first_day(evidence.times, evidence.log_path >= np.log(20))

    print("no assumption, days:", quartiles([to_20(RUN(**payments(360, k))) for k in range(15)]))
    waited = {"wait": "30 days", "as_of": START + 99 * DAY}
    runs = (RUN(**payments(30, k), **waited, independent="day") for k in range(101))
    print("independent days, counted days:", quartiles([to_20(x) - 30 for x in runs]))
    runs = (
        bc.confidence_sequence(**payments(8, k), **waited, independent="rows") for k in range(41)
    )
    days = [first_day(x.times, x.lower > 0) - 29 for x in runs]
    print("independent rows, counted days until the interval excludes 0:", quartiles(days))
    table, start = payments(730, 0), time.perf_counter()
    bc.compare(**table)
    print(f"compare on two years: {time.perf_counter() - start:.1f} s")


def level(days=150, per_day=40, runs=1000):
    """The event's probability is 0.1, on the boundary. A day's outcomes share a strong shock."""
    rng, day = np.random.default_rng(0), np.arange(days).repeat(per_day)
    latent = 0.6 * rng.normal(size=(days, runs))[day] + 0.8 * rng.normal(size=(len(day), runs))
    y, forecasts = latent < ndtri(0.1), {"benchmark": 0.05, "challenger": 0.15}
    late = day + rng.integers(3, 8, len(day))
    for name, assumed in {
        "no assumption": {},
        "independent days": {"wait": 7, "independent": 1},
        "independent rows, which is false": {"wait": 7, "independent": "rows"},
    }.items():
        shared = RUN(outcomes=y, **forecasts, issued=day, resolved=late, **assumed).p_value <= 0.05
        sooner = [
            RUN(
                outcomes=x, **forecasts, issued=day, resolved=day + np.where(x, 1, 7), **assumed
            ).p_value
            <= 0.05
            for x in y.T[:400]
        ]
        print(f"{name}: {shared.mean():.3f}; if a yes comes sooner, {np.mean(sooner):.3f}")


def points(steps=300, rows=24, runs=500):
    """Beside the best constant stake on each step's summed difference, in hindsight and learned."""
    rng = np.random.default_rng(0)

    def shocks(share):
        common, own = rng.normal(size=(steps, 1, runs)), rng.normal(size=(steps, rows, runs))
        return (np.sqrt(share) * common + np.sqrt(1 - share) * own).reshape(-1, runs)

    print("| correlation, signal | default | learned | best constant |\n|---|---:|---:|---:|")
    for share, signal in [(0.3, 0.15), (0.6, 0.25), (0.9, 0.35), (0.6, 0.6)]:
        q = signal * shocks(share)
        y = q + shocks(share)
        found = RUN(
            outcomes=y,
            benchmark=bc.Point(0 * q),
            challenger=bc.Point(q),
            steps=np.arange(len(y)) // rows,
        )
        d, most = (x.reshape(steps, rows, runs).sum(axis=1) for x in (abs(y) - abs(y - q), abs(q)))
        before = [np.cumsum(x, axis=0) - x for x in (d, d**2)]
        learned = np.maximum(before[0], 0) / (before[1] + d.var())

        def growth(stake, d=d, most=most):
            return np.log1p(np.minimum(stake, 0.9 / most) * d).sum(axis=0).mean()

        best = max(map(growth, np.linspace(0.2, 2, 19) * d.mean() / (d**2).mean()))
        print(
            f"| {share}, {signal} | {found.log_e_value.mean():.1f} | {growth(learned):.1f} | "
            f"{best:.1f} |"
        )


PARTS = {part.__name__: part for part in (fraud, level, points)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ValidityWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
