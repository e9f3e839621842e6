"""Cases that had no part in choosing how `Deadline` stakes."""

from functools import partial

from cases import correlated, logistic
from kind_cases import WITH_BELIEF, WITHOUT_BELIEF

from betcast.simulate import moving_average, uniform_forecasts

#: These had no part in choosing the default either.
YES_NO = {
    "30 rows": partial(logistic, 30, signal=2.5),
    "60 rows, lag 2": partial(logistic, 60, signal=1.8, lag=2),
    "150 rows, overconfident": partial(logistic, 150, signal=1.2, boldness=1.3),
    "common events, lag 7": partial(logistic, 800, signal=0.6, base=2.0, lag=7),
    "correlated payoffs, lag 10": partial(correlated, 1500, lag=10),
    "time series, n 300, θ 0.5, lag 2": partial(moving_average, 300, 0.5, lag=2),
    "first simulation, n 150, μ 0.7": partial(uniform_forecasts, 150, 0.7),
}
_OTHERS = [
    *("3 classes, large lead", "3 classes, noisy", "quantiles, large lead", "quantiles, too sure"),
    *("quantiles, lag 3", "ensembles, heavy tails", "ensembles, rain, lag 2", "points, large lead"),
    *("points, noisy", "points, in waves", "points, heavy tails, lag 4"),
]
HELD_OUT = {name: (generator, {}) for name, generator in YES_NO.items()}
HELD_OUT |= {name: (WITH_BELIEF | WITHOUT_BELIEF)[name] for name in _OTHERS}
