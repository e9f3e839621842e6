"""Set the rates from `examples/paper_simulations.py` beside those that the paper's authors stored.

Usage: python benchmarks/agreement.py FIGURES REFERENCE, after a run with the default options.
REFERENCE holds simulation_1_evalue.csv, simulation_1_pvalue.csv and simulation_2.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

figures, reference = map(Path, sys.argv[1:])


def stored(name):
    table = pd.read_csv(reference / f"{name}.csv").query("type == 'brier' and alpha == 0.05")
    rates = [column for column in table if column.startswith("mu")]
    if rates:
        table = table.melt(table.columns.difference(rates), rates, "mu", "stored")
        table["mu"] = table.mu.str[2:].astype(float)
    return table


e_values, p_values, series = map(
    stored, ["simulation_1_evalue", "simulation_1_pvalue", "simulation_2"]
)
names = e_values.k.map({-1: "η = π", 0: "η = q"}).fillna("k = " + e_values.k.astype(str))
e_values["test"] = names + np.where(e_values.stopped, "", ", unstopped")
p_values = p_values.query("method == 'student'").assign(
    test=lambda x: x.nstops.astype(str) + " early looks"
)
series = series.rename(
    columns={"rej_pval": "Diebold-Mariano", "rej_eval": "e-value, as in the paper"}
)
series = series.melt(["n", "theta", "lag"], series.columns[4:6], "test", "stored")

first = pd.read_csv(figures / "first_simulation.csv").merge(pd.concat([e_values, p_values]))
second = pd.read_csv(figures / "second_simulation.csv").merge(series)
groups = {"first simulation": first} | {f"second, lag {lag}": x for lag, x in second.groupby("lag")}
for name, rates in groups.items():
    mean, gap = (rates.rate + rates.stored) / 2, rates.rate - rates.stored
    z = (gap / np.sqrt(2 * mean * (1 - mean) / 10_000)).fillna(0)
    print(
        f"{name}: {len(z)} rates, largest gap {gap.abs().max():.3f}, "
        f"largest |z| {z.abs().max():.1f}, {(z.abs() > 3).sum()} beyond 3"
    )
