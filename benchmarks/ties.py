"""Simulated comparisons in which both forecasts have the same expected score on every row.

Any decision for either forecaster is then an error. Each case takes the number of rows, the lag,
the number of series and a random generator, and returns the keywords of a comparison.
"""

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

import betcast as bc


def shared_noise(rows, lag, series, rng):
    """Standard normal errors that neighbours within the lag share, as real forecast errors do."""
    shocks = rng.standard_normal((rows + lag, series))
    return lfilter(np.ones(lag) / np.sqrt(lag), [1], shocks, axis=0)[lag:]


def repeated_noise(rows, lag, series, rng):
    """Standard normal errors that are each repeated for a whole lag, the most that it allows."""
    return rng.standard_normal((rows // lag + 1, series)).repeat(lag, axis=0)[:rows]


def separate_noise(rows, lag, series, rng):
    """Independent standard normal errors, whatever the lag."""
    return rng.standard_normal((rows, series))


def waves(rows, series, rng):
    """A scale that drifts over orders of magnitude, as the counts of an epidemic do."""
    shocks = rng.standard_normal((rows + 100, series))
    return np.exp(1.5 * lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], shocks, axis=0)[100:])


def events(chance, noise, spread=0.0):
    """The Brier score ties when the true probability is midway between the forecasts."""

    def case(rows, lag, series, rng):
        truth = chance * np.exp(spread * rng.standard_normal((rows, series)) - spread**2 / 2)
        gap = np.minimum(truth, 1 - truth) * rng.uniform(0.3, 0.7, truth.shape)
        outcomes = noise(rows, lag, series, rng) < ndtri(truth)
        return {"outcomes": outcomes, "benchmark": truth + gap, "challenger": truth - gap}

    return case


def points_in_waves(rows, lag, series, rng):
    """One forecast is as far above the median as the other is below it."""
    scale = waves(rows, series, rng)
    return {
        "outcomes": scale * shared_noise(rows, lag, series, rng),
        "benchmark": bc.Point(0.7 * scale),
        "challenger": bc.Point(-0.7 * scale),
    }


def tail_quantiles(rows, lag, series, rng):
    """A cautious and a bold 1% quantile of a normal outcome, with equal expected losses."""

    def expected_loss(value):
        return stats.norm.pdf(value) + value * (ndtr(value) - 0.01)

    cautious, bold = -2.9, np.linspace(-2.3, -1, 100_001)
    bold = np.interp(expected_loss(cautious), expected_loss(bold), bold)
    return {
        "outcomes": shared_noise(rows, lag, series, rng),
        "benchmark": bc.Point(cautious),
        "challenger": bc.Point(bold),
        "score": bc.Pinball(0.01),
    }


def dry_ensembles(rows, lag, series, rng):
    """It rains on 2% of the days. One ensemble is always dry, and one has 1 wet member of 25."""
    amount = rng.lognormal(1, 0.7, (rows, series))
    is_wet = shared_noise(rows, lag, series, rng) < ndtri(0.02)
    wet = np.zeros((rows, series, 25))
    wet[..., 0] = amount
    return {
        "outcomes": is_wet * amount * (1 + rng.exponential(size=amount.shape)),
        "benchmark": bc.Ensemble(wet),
        "challenger": bc.Ensemble([0.0]),
    }


def unbounded(quantile):
    """Losses without a bound, whose difference has the law with this quantile function."""

    def case(rows, lag, series, rng):
        return {"benchmark": quantile(shared_noise(rows, lag, series, rng)), "challenger": 0}

    return case


def squared_errors(rows, lag, series, rng):
    """Two point forecasts with errors of the same size, and no range for the outcome."""
    outcomes, benchmark, challenger = (shared_noise(rows, lag, series, rng) for _ in range(3))
    return {"benchmark": (benchmark - outcomes) ** 2, "challenger": (challenger - outcomes) ** 2}


RARE = 1 / 150
BOUNDED = {
    "even chances": events(0.5, shared_noise),
    "rare events, independent": events(RARE, separate_noise),
    "rare events that share their causes": events(RARE, shared_noise),
    "rare events of varying risk": events(RARE, shared_noise, spread=0.7),
    "a scale that comes in waves": points_in_waves,
    "the pinball loss at 1%": tail_quantiles,
    "dry-climate ensembles": dry_ensembles,
    "each outcome repeats for a whole lag": events(0.5, repeated_noise),
    "the same with 1 event in 20": events(0.05, repeated_noise),
}
UNBOUNDED = {
    "normal": unbounded(lambda z: z),
    "t, 3 degrees of freedom": unbounded(lambda z: stats.t.ppf(ndtr(z), 3)),
    "squared errors": squared_errors,
    "exponential": unbounded(lambda z: -np.log(ndtr(z)) - 1),
    "lognormal": unbounded(lambda z: np.exp(z) - np.exp(0.5)),
}
