"""Simulated cases in which the challenger is better, for choosing and measuring strategies.

Each is a generator for `betcast.simulate.rejection_rate`.
"""

from functools import partial

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, ndtr

from betcast.simulate import Sample, moving_average, uniform_forecasts


def logistic(
    n, *, signal, base=0.0, boldness=1.0, noise=0.0, bias=0.0, onset=0.0, lag=1, replications, seed
):
    """The benchmark misses a part of the logit, of size `signal`, that the challenger sees.

    The challenger multiplies that part by `boldness` and adds `noise` of its own. The benchmark
    is off by `bias`. Before the share `onset` of the rows, the part has no bearing on outcomes.
    """
    rng = np.random.default_rng(seed)
    common, extra, error = rng.standard_normal((3, n, replications))
    logit = base + common
    truth = expit(logit + signal * extra * (np.arange(n) >= onset * n)[:, None])
    return Sample(
        outcomes=rng.random(truth.shape) < truth,
        benchmark=expit(logit + bias),
        challenger=expit(logit + boldness * signal * extra + noise * error),
        truth=truth,
        lag=lag,
    )


def correlated(n, *, lag, replications, seed):
    """A slow signal, and noise that neighbouring outcomes share, so that payoffs come in runs."""
    rng = np.random.default_rng(seed)
    shocks, noise = rng.standard_normal((2, n + 200, replications))
    signal = lfilter([0.4 * np.sqrt(1 - 0.95**2)], [1, -0.95], shocks, axis=0)[200:]
    shared = lfilter(np.ones(lag) / np.sqrt(lag), [1], noise, axis=0)[200:]
    truth = ndtr(signal)
    return Sample(
        outcomes=signal + shared > 0,
        benchmark=np.full(truth.shape, 0.5),
        challenger=truth,
        truth=truth,
        lag=lag,
    )


def repeated(n, *, lag, replications, seed):
    """Each outcome stands for `lag` rows in a run: the worst case for pooling."""
    outcomes = np.random.default_rng(seed).random((n // lag, replications)) < 0.65
    truth = np.full((n // lag * lag, replications), 0.65)
    return Sample(
        outcomes=outcomes.repeat(lag, axis=0),
        benchmark=np.full(truth.shape, 0.4),
        challenger=truth,
        truth=truth,
        lag=lag,
    )


CASES = {
    "ideal, large lead": partial(logistic, 100, signal=1.2),
    "ideal, small lead": partial(logistic, 3000, signal=0.2),
    "ideal, lag 20": partial(logistic, 1500, signal=0.4, lag=20),
    "overconfident": partial(logistic, 2000, signal=0.4, boldness=1.5),
    "noisy": partial(logistic, 2000, signal=0.5, noise=0.4),
    "timid": partial(logistic, 400, signal=0.5, boldness=0.3),
    "very timid": partial(logistic, 400, signal=0.5, boldness=0.05),
    "biased benchmark": partial(logistic, 1000, signal=0.0, bias=0.4),
    "rare events": partial(logistic, 5000, signal=0.6, base=-5.0),
    "rare, overconfident": partial(logistic, 10_000, signal=0.6, base=-5.0, boldness=1.4),
    "lead starts late": partial(logistic, 2000, signal=0.6, onset=0.3),
    "better in some situations": partial(
        logistic, 3000, signal=0.2, boldness=0.0, noise=0.3, bias=0.3
    ),
    "correlated payoffs, lag 5": partial(correlated, 600, lag=5),
    "repeated outcomes, lag 10": partial(repeated, 1000, lag=10),
    "time series, n 600, θ 0.25, lag 3": partial(moving_average, 600, 0.25, lag=3),
    "first simulation, n 600, μ 0.6": partial(uniform_forecasts, 600, 0.6),
    "first simulation, n 20,000, μ 0.53": partial(uniform_forecasts, 20_000, 0.53),
}
