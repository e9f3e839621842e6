"""How often someone errs who runs `compare` every day and acts on it; and how good its guess is.

In every design the two forecasts are equally good on each row, so any rejection, and any decision
for either, is an error. The outcomes move together as much as the lag or the batch allows.
"""

import warnings

import numpy as np

import betcast as bc

PAIR = {"benchmark": 0.4, "challenger": 0.6}


def lagged(lag, days, runs, rng, declared=None):
    """Each outcome is repeated for as long as no forecast can have seen it."""
    outcomes = (rng.random((days, runs)) < 0.5).repeat(lag, axis=0)[:days]
    for day in range(1, days + 1):
        yield {"outcomes": outcomes[:day], "lag": declared or lag}


def batches(lag, days, runs, rng, declared=None):
    """Twelve sites that share their weather. The table is run as each third of a day comes in."""
    chances = rng.choice([0.05, 0.95], (days, runs)).repeat(lag, axis=0)[:days].repeat(12, axis=0)
    outcomes, steps = rng.random(chances.shape) < chances, np.arange(days).repeat(12)
    for rows in range(4, len(steps) + 1, 4):
        timing = {"steps": steps[:rows], "lag": lag} if declared is None else {"lag": declared}
        yield {"outcomes": outcomes[:rows], **timing}


def errors(tables, **settings):
    """The share of the series that are ever rejected, and ever decided for either forecaster."""
    rejected = decided = False
    for table in tables:
        result = bc.compare(**table, **PAIR, **settings)
        rejected = rejected | result.rejected
        decided = decided | np.isin(result.decision, ["challenger", "benchmark"])
    return np.mean(rejected), np.mean(decided)


def late_labels(days, runs, rng, **settings):
    """The same for 20 rows a day that share a shock, whose yes comes 4 days sooner than a no."""
    found, issued = [], np.arange(days).repeat(20)
    for _ in range(runs):
        outcomes = rng.random(len(issued)) < rng.choice([0.1, 0.9], days)[issued]
        resolved = issued + np.where(outcomes, 1, 5)
        tables = (
            {
                "outcomes": np.where(resolved <= day, outcomes, np.nan)[issued <= day],
                "resolved": np.where(resolved <= day, resolved, np.nan)[issued <= day],
                "issued": issued[issued <= day],
            }
            for day in range(days)
        )
        found.append(errors(tables, **settings))
    return np.mean(found, axis=0)


def guesses(runs, rng):
    """The further rows until a decision, over those guessed after 300 and after 1,000 rows."""
    ratios = {300: [], 1000: []}
    for _ in range(runs):
        data = bc.simulate.uniform_forecasts(40_000, 0.56, seed=rng).data
        is_decided = bc.confidence_sequence(**data).lower > 0
        for n, found in ratios.items():
            guess = bc.confidence_sequence(**{k: x[:n] for k, x in data.items()}).more_rows
            if guess is not None:
                found.append((1 + np.argmax(np.append(is_decided[n:], True))) / guess)
    return {n: np.quantile(found, [0.25, 0.5, 0.75]).round(2) for n, found in ratios.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ValidityWarning)
    rng = np.random.default_rng(0)
    print("| design | runs | ever `rejected` | ever decided |\n|---|---:|---:|---:|")
    for name, runs, rates in [
        ("lag 1, 200 days", 1000, lambda n: errors(lagged(1, 200, n, rng))),
        ("lag 5, 200 days", 1000, lambda n: errors(lagged(5, 200, n, rng))),
        ("batches, lag 1, 60 days", 500, lambda n: errors(batches(1, 60, n, rng))),
        ("batches, lag 3, 60 days", 500, lambda n: errors(batches(3, 60, n, rng))),
        ("late labels, 60 days", 200, lambda n: late_labels(60, n, rng)),
        (
            "the same, independent days",
            200,
            lambda n: late_labels(60, n, rng, wait=5, independent=1),
        ),
        ("lag 5 run as lag 1, which is invalid", 500, lambda n: errors(lagged(5, 200, n, rng, 1))),
    ]:
        print(
            f"| {name} | {runs:,} |", " | ".join(f"{x:.3f}" for x in rates(runs)), "|", flush=True
        )
    print("rows needed over rows guessed, in quartiles:", guesses(200, rng))
