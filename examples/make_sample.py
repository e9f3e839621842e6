"""Write `simulated_rain.csv`: three years of made-up rain, and forecasts two days ahead.

Nothing in it is real. `new_model` sees a signal that `old_model` misses.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.special import expit

rng = np.random.default_rng(2)
days = np.arange("2021-01-01", "2024-01-01", dtype="datetime64[D]")
season = 0.5 * np.cos(2 * np.pi * np.arange(len(days)) / 365.25) - 0.4
common, extra = rng.normal(size=(2, len(days)))
truth = expit(season + 1.2 * common + 0.7 * extra)
columns = {
    "date": days,
    "rain": (rng.random(len(days)) < truth).astype(int),
    "old_model": expit(season + 1.1 * common).round(3),
    "new_model": truth.round(3),
    "climate": expit(0.75 * season).round(3),
}

if __name__ == "__main__":
    with Path(__file__).with_name("simulated_rain.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([columns, *zip(*columns.values(), strict=True)])
