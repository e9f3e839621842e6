"""How often the approximate 95% interval ever misses, in 2,000 series of 2,000 rows."""

import numpy as np

import betcast as bc

rng, SHAPE = np.random.default_rng(3), (2000, 2000)


def moving_average():
    shocks = rng.standard_normal((SHAPE[0] + 2, SHAPE[1]))
    return shocks[2:] + shocks[1:-1] + shocks[:-2]


def squared_errors():
    y, p, q = rng.standard_normal((3, *SHAPE))
    return (p - y) ** 2 - (q - y) ** 2


#: Differences with a mean of 0, and their lag.
CASES = {
    "normal": (lambda: rng.standard_normal(SHAPE), 1),
    "t, 3 degrees of freedom": (lambda: rng.standard_t(3, SHAPE), 1),
    "of two squared errors": (squared_errors, 1),
    "moving average, lag 3": (moving_average, 3),
    "exponential": (lambda: rng.exponential(size=SHAPE) - 1, 1),
    "lognormal": (lambda: rng.lognormal(size=SHAPE) - np.exp(0.5), 1),
}

if __name__ == "__main__":
    print("| differences | ever misses |\n|---|---:|")
    for name, (draw, lag) in CASES.items():
        found = bc.compare_losses(benchmark=draw(), challenger=0, lag=lag, approximate=True).average
        print(f"| {name} | {((found.lower > 0) | (found.upper < 0)).any(axis=0).mean():.3f} |")
