"""Simulated cases of the other kinds in which the challenger is better.

Each is a generator for `betcast.simulate.rejection_rate`, with the keywords of its null.
"""

from functools import partial

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from scipy.special import softmax

import betcast as bc
from betcast.simulate import Sample

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])


def classes(n, *, signal, count=3, boldness=1.0, noise=0.0, lag=1, replications, seed):
    """The benchmark misses a part of the logits, which the challenger sees with some noise."""
    rng = np.random.default_rng(seed)
    common, extra, error = rng.standard_normal((3, n, replications, count))
    truth = softmax(0.7 * common + signal * extra, axis=-1)
    challenger = softmax(0.7 * common + boldness * signal * extra + noise * error, axis=-1)
    return Sample(
        outcomes=(truth.cumsum(axis=-1)[..., :-1] < rng.random((n, replications, 1))).sum(axis=-1),
        benchmark=bc.Categorical(softmax(0.7 * common, axis=-1)),
        challenger=bc.Categorical(challenger),
        truth=bc.Categorical(truth),
        lag=lag,
    )


def amounts(
    n,
    *,
    kind,
    signal,
    boldness=1.0,
    noise=0.0,
    spreads=(1.0, 1.0),
    tails=100,
    waves=0.0,
    dry=False,
    members=20,
    level=0.5,
    lag=1,
    replications,
    seed,
):
    """The outcome is a signal plus an error that neighbours within the lag share.

    The challenger sees the signal, times `boldness` and with `noise`. Each forecaster states its
    spread times its entry of `spreads`. Errors are t with `tails` degrees of freedom. With `waves`
    the unit drifts, as in an epidemic, and with `dry` half of all values are 0. A point
    forecast is the quantile at `level`.
    """
    rng, shape = np.random.default_rng(seed), (n + 100, replications)

    def smooth(memory):
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(shape), 0)[100:]

    error = lfilter(np.ones(lag) / np.sqrt(lag), [1], rng.standard_t(tails, shape), 0)[100:]
    seen, unit = signal * smooth(1 - 1 / lag), np.exp(waves * smooth(0.95))

    def shown(values, unit):
        return unit * (np.maximum(values, 0) ** 2 if dry else values)

    def forecast(centre, spread):
        if kind == "point":
            return bc.Point(shown(centre + spread * stats.t.ppf(level, tails), unit))
        is_drawn = kind == "ensemble"
        z = (
            rng.standard_t(tails, (*centre.shape, members))
            if is_drawn
            else stats.t.ppf(LEVELS, tails)
        )
        values = shown(centre[..., None] + spread * z, unit[..., None])
        return bc.Ensemble(values) if is_drawn else bc.Quantiles(values, LEVELS)

    common = smooth(0.0)
    return Sample(
        outcomes=shown(common + seen + error, unit),
        benchmark=forecast(common, spreads[0] * np.hypot(1, signal)),
        challenger=forecast(common + boldness * seen + noise * smooth(0.0), spreads[1]),
        truth=None,
        lag=lag,
    )


quantiles, ensembles, points = (partial(amounts, kind=k) for k in ("quantile", "ensemble", "point"))
SQUARED = {"score": "squared", "outcome_range": (-12, 12)}

WITH_BELIEF = {
    "3 classes, large lead": (partial(classes, 120, signal=0.7), {}),
    "3 classes, small lead": (partial(classes, 2500, signal=0.15), {}),
    "3 classes, noisy": (partial(classes, 2000, signal=0.3, noise=0.22), {}),
    "3 classes, timid": (partial(classes, 400, signal=0.35, boldness=0.3), {}),
    "3 classes, overconfident, RPS": (
        partial(classes, 2000, signal=0.3, boldness=1.5),
        {"score": "rps"},
    ),
    "10 classes, log score": (partial(classes, 400, signal=0.25, count=10), {"score": "log"}),
    "quantiles, large lead": (partial(quantiles, 50, signal=0.8), {}),
    "quantiles, small lead": (partial(quantiles, 1000, signal=0.16), {}),
    "quantiles, too sure": (partial(quantiles, 300, signal=0.7, spreads=(1, 0.5)), {}),
    "quantiles, noisy, in waves": (partial(quantiles, 200, signal=0.7, noise=0.45, waves=1.5), {}),
    "quantiles, benchmark too wide": (partial(quantiles, 150, signal=0, spreads=(1.7, 1)), {}),
    "quantiles, lag 3": (partial(quantiles, 130, signal=0.8, lag=3), {}),
    "quantiles, pinball at 0.9": (partial(quantiles, 200, signal=0.5), {"score": bc.Pinball(0.9)}),
    "ensembles, heavy tails": (partial(ensembles, 300, signal=0.4, tails=3), {}),
    "ensembles, far too sure": (partial(ensembles, 300, signal=0.4, spreads=(0.3, 0.3)), {}),
    "ensembles, rain, lag 2": (partial(ensembles, 500, signal=0.5, dry=True, lag=2), {}),
    "ensembles of 5": (partial(ensembles, 600, signal=0.45, members=5), {}),
}
WITHOUT_BELIEF = {
    "points, large lead": (partial(points, 60, signal=1.0), {}),
    "points, small lead": (partial(points, 1500, signal=0.18), {}),
    "points, noisy": (partial(points, 800, signal=0.5, noise=0.35), {}),
    "points, timid": (partial(points, 150, signal=0.5, boldness=0.3), {}),
    "points, in waves": (partial(points, 300, signal=0.4, waves=1.5), {}),
    "points, heavy tails, lag 4": (partial(points, 400, signal=0.9, tails=3, lag=4), {}),
    "points, rain": (partial(points, 400, signal=0.5, dry=True), {}),
    "points, 90% quantile": (
        partial(points, 150, signal=0.7, level=0.9),
        {"score": bc.Pinball(0.9)},
    ),
    "points, 10% quantile, benchmark too low": (
        partial(points, 60, signal=0.3, spreads=(2.5, 1), level=0.1),
        {"score": bc.Pinball(0.1)},
    ),
    "points, very large lead": (partial(points, 25, signal=2.5), {}),
    "points, squared error": (partial(points, 400, signal=0.35), SQUARED),
}
