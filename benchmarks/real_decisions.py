"""How often each interval decides on comparisons of public forecasts, beside Diebold–Mariano.

Usage: python benchmarks/real_decisions.py FOLDER, which holds `precipitation`, `other-kinds` and
`reference`. The model confidence sets at the end need the package `arch`.
"""

import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from real_kinds import book, hub

import betcast as bc

read, hub = cache(pd.read_csv), cache(hub)


def keywords(folder, row):
    """The data of one row of `reference/decisions.csv`."""
    pair = {"benchmark": row.benchmark, "challenger": row.challenger}
    if "_lag" in row.data:
        days = read(folder / f"precipitation/{row.data}.csv")
        forecasts = {role: days[name] for role, name in pair.items()}
        return {"outcomes": days.obs > 0, **forecasts, "steps": pd.to_datetime(days.date)}
    if row.data.startswith("football"):
        games = read(folder / f"other-kinds/{row.data}.csv")
        return {"outcomes": games.FTR, **{role: book(games, name) for role, name in pair.items()}}
    is_flu = row.data.startswith("flusight")
    name, horizon = ("flusight_model_output", int(row.data[-1])) if is_flu else (row.data, 1)
    outcomes, models = hub(folder, name, horizon)
    forecasts = {role: bc.Quantiles(models[name]) for role, name in pair.items()}
    return {"outcomes": outcomes, **forecasts, "transform": "log1p" if is_flu else None}


def decisions(folder):
    """The reference table, with a column for the decision of each interval."""
    table = pd.read_csv(folder / "reference/decisions.csv")
    each = [
        bc.compare(**keywords(folder, row), lag=row.lag).decisions for row in table.itertuples()
    ]
    usual = np.select(
        [table.dm_z > 1.96, table.dm_z < -1.96], ["challenger", "benchmark"], "undecided"
    )
    return table.assign(diebold_mariano=usual).join(pd.DataFrame(each))


def deaths_sets(folder):
    """The 90% model confidence sets of the US deaths, with that of `arch` beside them."""
    from arch.bootstrap import MCS

    outcomes, models = hub(folder, "uscovid_smcs_deaths", 1)
    forecasts = {name: bc.Quantiles(values) for name, values in models.items()}
    result = bc.model_confidence_set(
        outcomes=outcomes, forecasts=forecasts, approximate=True, deadline="end"
    )
    score, y = bc.WeightedInterval(), outcomes.to_numpy(float)
    losses = pd.DataFrame({name: score.loss(x, y) for name, x in forecasts.items()})
    # It cannot take two models with the same losses.
    theirs = MCS(losses.drop(columns="COVIDhub_CDC-ensemble"), size=0.1, reps=10_000, seed=0)
    theirs.compute()
    ours = {name: np.exp(-path[-1]) for name, path in result.log_path.items()}
    p_values = pd.DataFrame({"betcast": ours, "arch": theirs.pvalues["Pvalue"]})
    return {**result.sets, "arch": tuple(theirs.included)}, p_values


if __name__ == "__main__":
    warnings.simplefilter("error", bc.ValidityWarning)
    table = decisions(Path(sys.argv[1]))
    lagged = table.lag > 1
    print(
        f"| decided by | all {len(table)} | the {lagged.sum()} at lags above 1 |\n|---|---:|---:|"
    )
    for name in ("diebold_mariano", "fixed_sample", "approximate", "exact"):
        is_decided = table[name] != "undecided"
        print(f"| {name} | {is_decided.sum()} | {(is_decided & lagged).sum()} |")
    sets, p_values = deaths_sets(Path(sys.argv[1]))
    print(*(f"{name}: {', '.join(members)}" for name, members in sets.items()), sep="\n")
    print(p_values.round(4))
