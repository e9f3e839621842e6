"""The level and the power of the two large-sample intervals, at α = 0.05.

Their constants were chosen on these cases with the seeds 0 and 1, so another seed is used here.
Name parts to run only those, as in `python benchmarks/approximation.py levels`.
"""

import sys
import time
import warnings

import numpy as np
import ties
from cases import CASES
from held_out import YES_NO
from scipy.signal import lfilter

import betcast as bc
from betcast.simulate import rejection_rate

SEED, LAGS, LOOKS = 3, (1, 3, 7, 14), (80, 200, 450, 1000, 3000)


def first_rows(data, rows):
    """The keywords of a case, cut to so many rows."""
    has_rows = {name for name, x in data.items() if np.ndim(getattr(x, "values", x)) > 1}
    return {name: x[:rows] if name in has_rows else x for name, x in data.items()}


def large_sample(data, **settings):
    """The comparison of a case, without the bets that its intervals have no use for."""
    call = bc.compare if "outcomes" in data else bc.compare_losses
    return call(**data, **settings, approximate=True, strategy=bc.FixedFraction(0))


def errors(case, lag, series, rng, looks=LOOKS):
    """The share of series in which the sequence is ever wrong, and one look at each size is."""
    data = case(max(looks), lag, series, rng)
    results = [large_sample(first_rows(data, rows), lag=lag) for rows in looks]
    sequence = results[-1].average
    ever = ((sequence.lower > 0) | (sequence.upper < 0)).any(axis=0).mean()
    return [ever, *(np.mean(x.decisions["fixed_sample"] != "undecided") for x in results)]


def levels():
    """The worst error rates on ties over all lags and sizes, of 2,000 series each."""
    rng = np.random.default_rng(SEED)
    print("| ties | the sequence, ever | one look | at lag, rows |\n|---|---:|---:|---|")
    for name, case in (ties.BOUNDED | ties.UNBOUNDED).items():
        rates = np.array(
            [np.mean([errors(case, lag, 500, rng) for _ in range(4)], 0) for lag in LAGS]
        )
        ever, looks = rates[:, 0], rates[:, 1:]
        lag, look = np.unravel_index(looks.argmax(), looks.shape)
        worst = f"{LAGS[lag]}, {LOOKS[look]:,}"
        print(f"| {name} | {ever.max():.3f} | {looks.max():.3f} | {worst} |", flush=True)


def spells():
    """How often one look excludes the long-run mean of differences that outlast the lag."""
    rng = np.random.default_rng(SEED)
    print("| autocorrelation | rows | at lag 1 | at lag 14 |\n|---:|---:|---:|---:|")
    for memory, rows in [(0.5, 100), (0.5, 1000), (0.8, 100), (0.9, 365)]:
        d = lfilter([1], [1, -memory], rng.standard_normal((rows + 100, 4000)), axis=0)[100:]
        each = (large_sample({"benchmark": d, "challenger": 0}, lag=lag) for lag in (1, 14))
        rates = [f"{np.mean(x.decisions['fixed_sample'] != 'undecided'):.3f}" for x in each]
        print(f"| {memory} | {rows:,} |", " | ".join(rates), "|")


def tied(generator):
    """The case with outcomes as they are, and forecasts that straddle the truth, and so tie."""

    def draw(*, replications, seed):
        sample = generator(replications=replications, seed=seed)
        truth = sample.truth
        gap = np.clip(
            (sample.challenger - sample.benchmark) / 2,
            -np.minimum(truth, 1 - truth),
            np.minimum(truth, 1 - truth),
        )
        pair = {"benchmark": truth - gap, "challenger": truth + gap}
        return bc.simulate.Sample(outcomes=sample.outcomes, **pair, truth=truth, lag=sample.lag)

    return draw


def diebold_mariano(sample):
    return bc.classical.diebold_mariano(
        **sample.data, lag=sample.lag, variance="bartlett", alternative="two-sided"
    )


def one_look(sample):
    """A p-value of 0 where the fixed-sample interval decides for the challenger, and else 1."""
    return 1.0 * (
        large_sample(sample.data, lag=sample.lag).decisions["fixed_sample"] != "challenger"
    )


def power():
    """On the yes/no cases, of 2,000 series each. Diebold–Mariano's level is found on their ties."""
    print("| case | fixed-sample | Diebold–Mariano | its errors on ties |\n|---|---:|---:|---:|")
    tests, table = {"ours": one_look, "usual": diebold_mariano}, []
    for name, generator in (CASES | YES_NO).items():
        rates = rejection_rate(tests, generator, replications=2000, seed=SEED)
        level = rejection_rate(diebold_mariano, tied(generator), replications=2000, seed=SEED)
        table.append([rates["ours"].rate, rates["usual"].rate, level.rate])
        print(f"| {name} |", " | ".join(f"{x:.3f}" for x in table[-1]), "|", flush=True)
    ours, usual, level = np.transpose(table)
    for name, kept in {"all": level < 1, "where it errs at most 0.06": level <= 0.06}.items():
        means = ours[kept].mean(), usual[kept].mean()
        print(
            f"{name}, {kept.sum()} cases: {means[0]:.3f} and {means[1]:.3f}, a ratio of "
            f"{means[0] / means[1]:.3f}; the mean ratio is {(ours / usual)[kept].mean():.3f}"
        )


def set_coverage(n_best, rows, lag, runs, rng, **settings):
    """How often the 90% set holds all the best of six forecasters, and its mean size."""
    covered, sizes = [], []
    for _ in range(runs):
        outcomes, *noises = ties.shared_noise(rows, lag, 7, rng).T
        scales = [0.7] * n_best + [1.2] * (6 - n_best)
        forecasts = {at: bc.Point(scale * noises[at]) for at, scale in enumerate(scales)}
        members = bc.model_confidence_set(
            outcomes=outcomes,
            forecasts=forecasts,
            score="squared",
            lag=lag,
            approximate=True,
            **settings,
        ).members
        covered.append(set(range(n_best)) <= set(members))
        sizes.append(len(members))
    return np.mean(covered), np.mean(sizes)


def model_sets():
    """Coverage and size under the squared error, of 1,000 runs each."""
    rng = np.random.default_rng(SEED)
    print("| best of 6 | rows | lag | one look | its size | at all times | its size |")
    print("|---:" * 7 + "|")
    for design in [(6, 130, 1), (3, 130, 1), (1, 130, 1), (6, 500, 4), (3, 500, 4)]:
        figures = [set_coverage(*design, 1000, rng, deadline=when) for when in ("end", None)]
        cells = [*design, *(f"{coverage:.3f} | {size:.1f}" for coverage, size in figures)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def cost():
    """The time that the two intervals add to `compare`, as the best of 7 calls."""
    print("| rows | series | lag | compare | the two intervals | share |\n" + "|---:" * 6 + "|")
    designs = [(rows, None, lag) for rows in (1000, 100_000, 1_000_000) for lag in (1, 5)]
    for rows, series, lag in [*designs, (1000, 1000, 1), (1000, 1000, 5), (80, 10_000, 5)]:
        sample = bc.simulate.uniform_forecasts(rows, 0.55, replications=series, seed=SEED)
        data, times = sample.data, []
        for _ in range(7):
            start = time.perf_counter()
            result = bc.compare(**data, lag=lag)
            middle = time.perf_counter()
            assert result.intervals["fixed_sample"] is not None
            times.append([middle - start, time.perf_counter() - middle])
        first, added = np.min(times, axis=0)
        figures = f"{first:.3f} s | {added:.3f} s | {added / first:.2f}"
        print(f"| {rows:,} | {series or 1:,} | {lag} | {figures} |")


PARTS = {part.__name__: part for part in (levels, spells, power, model_sets, cost)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ValidityWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
