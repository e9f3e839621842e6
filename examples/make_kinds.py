"""Write `simulated_matches.csv` and `simulated_demand.csv`. Nothing in them is real.

In each, the forecaster `new` sees a signal that `old` misses.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.special import ndtri, softmax

rng = np.random.default_rng(4)


def matches(n=600):
    """Home win, draw or away win: `old` gives decimal odds, and `new` probabilities."""
    common, extra = rng.normal(size=(2, n, 1)) * [1, 0, -1]
    truth = softmax([0.3, -0.1, 0] + 0.5 * common + 0.3 * extra, axis=1)
    odds = 0.95 / softmax([0.3, -0.1, 0] + 0.5 * common, axis=1)
    columns = {"result": [rng.choice(["H", "D", "A"], p=chances) for chances in truth]}
    for name, values in {"old": odds.round(2), "new": truth.round(3)}.items():
        columns |= {f"{name}_{label}": values[:, k] for k, label in enumerate("HDA")}
    return {"matchday": np.arange(n) // 10 + 1} | columns


def demand(n=150):
    """Weekly demand, with quantiles from both and an ensemble of eight from `new`."""
    common, extra, error = 0.2 * rng.normal(size=(3, n))
    weeks = np.datetime64("2022-01-03") + 7 * np.arange(n)
    logs = {"demand": common + extra + error}
    for name, centre, spread in [("old", common, 0.28), ("new", common + extra, 0.2)]:
        logs |= {f"{name}_{k}": centre + spread * ndtri(k / 100) for k in (10, 50, 90)}
    logs |= {f"m{k}": common + extra + 0.2 * rng.normal(size=n) for k in range(1, 9)}
    return {"week": weeks} | {name: (100 * np.exp(x)).round(1) for name, x in logs.items()}


def hub(n=60):
    """Quantiles of weekly admissions at two horizons in the hubverse layout, and the outcomes."""
    weeks, level = np.datetime64("2023-01-07") + 7 * np.arange(n), 0.2 * rng.normal(size=n).cumsum()
    names = ["model_id", "reference_date", "horizon", "target_end_date", "output_type"]
    rows = []
    for horizon, week in np.ndindex(2, n - 2):
        due, spread = week + 2, 0.2 * np.sqrt(horizon + 1)
        last = level[due - horizon - 1]
        hint = level[due] + spread * rng.normal()
        for model, centre, width in ("baseline", last, 1), ("ensemble", (last + hint) / 2, 0.7):
            target = (model, weeks[due - horizon], horizon, weeks[due], "quantile")
            for share in (0.1, 0.5, 0.9):
                value = 500 * np.exp(centre + width * spread * ndtri(share))
                rows.append((*target, share, round(value)))
    forecasts = dict(zip([*names, "output_type_id", "value"], zip(*rows, strict=True), strict=True))
    return forecasts, {"target_end_date": weeks, "oracle_value": (500 * np.exp(level)).astype(int)}


tables = {"simulated_matches.csv": matches(), "simulated_demand.csv": demand()}
tables["simulated_hub.csv"], tables["simulated_hub_outcomes.csv"] = hub()

if __name__ == "__main__":
    for name, columns in tables.items():
        with Path(__file__).with_name(name).open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows([columns, *zip(*columns.values(), strict=True)])
