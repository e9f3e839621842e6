"""The default on public forecasts of other kinds, with the rows in the order of their files.

Usage: python benchmarks/real_kinds.py FOLDER, which holds `other-kinds` and `reference`.
"""

import sys
from pathlib import Path

import pandas as pd

import betcast as bc

LABELS = ["H", "D", "A"]


def book(games, name):
    """A bookmaker's odds, in which 0 marks a gap, or FiveThirtyEight's probabilities."""
    if name == "spi":
        return bc.Categorical(games[[f"spi_{x}" for x in LABELS]], labels=LABELS)
    odds = games[[name + x for x in LABELS]]
    return bc.Categorical.from_odds(odds.where(odds > 0), labels=LABELS)


def hub(folder, name, horizon):
    """The outcomes by date, and each model's quantiles on the dates that any model has."""
    table = pd.read_csv(folder / f"other-kinds/{name}.csv")
    if name == "flusight_model_output":
        oracle = pd.read_csv(folder / "other-kinds/flusight_oracle_output.csv")
        outcomes = oracle.set_index("target_end_date").oracle_value
        model, level, value = "model_id", "output_type_id", "value"
    else:
        outcomes = table.groupby("target_end_date")["observed"].first()
        model, level, value = "model", "quantile_level", "predicted"
    rows = table[table.horizon == horizon]
    wide = rows.pivot(index="target_end_date", columns=[model, level], values=value)
    return outcomes.reindex(wide.index), {x: wide[x] for x in rows[model].unique()}


def football(folder, name, benchmark, challenger):
    games = pd.read_csv(folder / f"other-kinds/{name}.csv")
    return bc.compare(
        outcomes=games.FTR, benchmark=book(games, benchmark), challenger=book(games, challenger)
    )


def hub_pair(folder, name, prefix, horizon, lag):
    outcomes, models = hub(folder, name, horizon)
    p, q = (models[f"{prefix}-{x}"].dropna() for x in ("baseline", "ensemble"))
    dates = p.index.intersection(q.index)
    p, q = (bc.Quantiles(x.loc[dates]) for x in (p, q))
    return bc.compare(outcomes=outcomes[dates], benchmark=p, challenger=q, lag=lag)


def rain(folder):
    days = pd.read_csv(folder / "other-kinds/ensemble_zurich_rain_lag2.csv")
    members = bc.Ensemble(days.loc[:, "p1":"p50"])
    return bc.compare(outcomes=days.obs, benchmark=bc.Point(days.hres), challenger=members, lag=2)


def comparisons(folder):
    flu = folder, "flusight_model_output", "FluSight"
    return {
        "England, IW → B365": football(folder, "football_england", "IW", "B365"),
        "SPI → PSC": football(folder, "football_spi_vs_odds", "spi", "PSC"),
        "FluSight, horizon 0": hub_pair(*flu, horizon=0, lag=1),
        "FluSight, horizon 2": hub_pair(*flu, horizon=2, lag=3),
        "US deaths": hub_pair(folder, "uscovid_smcs_deaths", "COVIDhub", horizon=1, lag=1),
        "Zurich, hres → members": rain(folder),
    }


def weeks_in_set(folder, as_points=False):
    """The weeks that three weak models stay in the set, summed over five quantiles."""
    outcomes, models = hub(folder, "uscovid_smcs_deaths", 1)
    total = 0
    for level in (0.1, 0.3, 0.5, 0.7, 0.9):
        forecasts = {
            k: bc.Point(x[level]) if as_points else bc.Quantiles(x) for k, x in models.items()
        }
        found = bc.model_confidence_set(
            outcomes=outcomes,
            forecasts=forecasts,
            score=bc.Pinball(level),
            transform="log1p",
            null="dominance",
        )
        for name in ("COVIDhub-baseline", "MOBS-GLEAM_COVID", "PSI-DRAFT"):
            total += found.eliminated_at.get(name, len(outcomes) - 1) + 1
    return total


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, result in comparisons(folder).items():
        final = result.average.final
        interval = f"{final.lower:.3g} to {final.upper:.3g}, {final.upper - final.lower:.3g} wide"
        print(f"{name}: e = {result.evidence.e_value:.3g}; on average {interval}")
    print(f"weeks in the set: {weeks_in_set(folder)}; from points, {weeks_in_set(folder, True)}")
