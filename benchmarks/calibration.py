"""Calibration tests, the change detector and Yen & Yen's test. `real` takes the data's folder."""

import sys
from pathlib import Path

import numpy as np
from scipy.special import expit, ndtr

import betcast as bc
from betcast.simulate import moving_average, rejection_rate, uniform_forecasts

#: The forecast's mean and its variance less 1, with the power of Arnold, Henzi & Ziegel's test.
EPIT = {
    (0, 0): 0.04,
    (0.1, 0): 0.13,
    (0.2, 0): 0.62,
    (0, -0.2): 0.38,
    (0, 0.3): 0.51,
    (0.1, -0.3): 0.95,
}


def rate(**data):
    return (bc.calibration(**data).evidence.p_value <= 0.05).mean()


def pit(seed=3):
    y = np.random.default_rng(seed).standard_normal((360, 2000))
    print("| mean, variance − 1 | theirs | ours |\n|---|---:|---:|")
    for (mean, excess), theirs in EPIT.items():
        print(
            f"| {mean}, {excess} | {theirs} | "
            f"{rate(pit=ndtr((y - mean) / np.sqrt(1 + excess))):.3f} |"
        )


def ties_and_shapes(runs=300):
    rng = np.random.default_rng(3)
    rain = np.maximum(rng.normal(size=(1000, runs, 1)) + rng.normal(size=(1000, runs, 9)) - 0.5, 0)
    print(
        "ensemble with dry days, true:",
        rate(outcomes=rain[..., 0], forecast=bc.Ensemble(rain[..., 1:])),
    )
    counts = bc.Quantiles([0, 1, 2], [0.1, 0.5, 0.9])
    print("Poisson counts, true:", rate(outcomes=rng.poisson(1, (1000, runs)), forecast=counts))
    p, u = rng.uniform(0.05, 0.95, (3000, runs // 3)), rng.random((3000, runs // 3))
    print(
        "yes/no, a wave of 0.08:", rate(outcomes=u < p + 0.08 * np.sin(6 * np.pi * p), forecast=p)
    )
    print("yes/no, true:", rate(outcomes=(u < p).reshape(1000, -1), forecast=p.reshape(1000, -1)))
    print("PIT, a wave of 0.25:", rate(pit=u + 0.25 * np.sin(8 * np.pi * u) / (8 * np.pi)))


def real(folder):
    days = np.genfromtxt(Path(folder, "precipitation/zurich_lag1.csv"), delimiter=",", names=True)
    found = bc.calibration(outcomes=days["obs"] > 0, forecast=days["pop_hclr"])
    print(f"Zurich: e = {found.evidence.e_value:.3g}", found.errs)
    risk = np.genfromtxt(Path(folder, "other-kinds/var_sp500_hs.csv"), delimiter=",", names=True)
    for side in ("two-sided", "too high"):
        found = bc.calibration(
            outcomes=risk["r"], forecast=bc.Quantiles(risk["q"], [0.025]), alternative=side
        )
        print(f"value at risk, {side}: e = {found.evidence.e_value:.3g}")


def change(runs=200):
    rng = np.random.default_rng(3)
    for lag in (1, 5):
        shocks = rng.standard_normal((20_000 + lag, runs))
        y = sum(shocks[k : k + 20_000] for k in range(lag)) > 0
        detector = bc.ChangeDetector(bc.BettingProcess(), run_length=500)
        alarms = detector.run(outcomes=y, benchmark=0.4, challenger=0.6, lag=lag).alarm_at
        print(
            f"lag {lag}, run_length 500: mean {np.where(alarms < 0, 20_000, alarms + 1).mean():.0f}"
        )
    after = (np.arange(8000) >= 5000)[:, None]
    logits, extra = rng.standard_normal((2, 8000, runs))
    pair = {"benchmark": expit(logits), "challenger": expit(logits + 0.6 * extra)}
    for name, process, data in [
        (
            "a challenger becomes right",
            bc.BettingProcess(),
            pair | {"outcomes": rng.random(extra.shape) < expit(logits + 0.6 * extra * after)},
        ),
        (
            "a PIT shifts by 0.3",
            bc.BettingProcess(null=bc.UniformPIT()),
            {"outcomes": ndtr(extra + 0.3 * after)},
        ),
    ]:
        found = bc.ChangeDetector(process, run_length=100_000).run(**data)
        reached = process.run(**data).log_path[5000:] >= np.log(20)
        plain = np.where(reached.any(axis=0), reached.argmax(axis=0), np.inf)
        early, delays = (found.alarm_at >= 0) & (found.alarm_at < 5000), found.alarm_at - 5000.0
        delays[found.alarm_at < 0] = np.inf
        print(
            f"{name}: median delay {np.median(delays[~early]):.0f}, plain {np.median(plain):.0f}; "
            f"alarms before {early.mean():.3f}; dated within "
            f"{np.median(abs(found.change_at - 5000)):.0f}"
        )


def yen_yen():
    def test(sample):
        return bc.classical.yen_yen(**sample.data, lag=sample.lag, draws=199, seed=0)

    def equals(lag, replications, seed):
        """Two forecasts with the same law of errors, so that neither is better by any score."""
        sample = moving_average(600, 0.5, lag=lag, replications=replications, seed=seed)
        noise = 0.2 * np.random.default_rng(0).uniform(-1, 1, (2, *sample.truth.shape))
        p, q = np.clip(sample.truth + noise, 0, 1)
        return bc.simulate.Sample(
            outcomes=sample.outcomes, benchmark=p, challenger=q, truth=sample.truth, lag=lag
        )

    for name, generator in {
        "size, lag 1": lambda **x: equals(1, **x),
        "size, lag 3": lambda **x: equals(3, **x),
        "power, first simulation, μ 0.6": lambda **x: uniform_forecasts(600, 0.6, **x),
        "power, time series, lag 1": lambda **x: moving_average(600, 0.25, lag=1, **x),
        "power, time series, lag 3": lambda **x: moving_average(600, 0.25, lag=3, **x),
    }.items():
        print(name, rejection_rate({"": test}, generator, replications=500, seed=3)[""])


if __name__ == "__main__":
    if sys.argv[1:2] == ["real"]:
        real(sys.argv[2])
    else:
        for part in (pit, ties_and_shapes, change, yen_yen):
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
