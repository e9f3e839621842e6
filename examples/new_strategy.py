"""A research extension: a new strategy with state, checked, and raced against the default.

The idea: learn how far to trust the challenger, as a multiple of the GROW stake on its forecast.
"""

import argparse
from functools import partial

import attrs

import betcast as bc
from betcast.simulate import moving_average, rejection_rate, uniform_forecasts


def full_trust(bet):
    """The GROW stake if the challenger is right."""
    return (bet.challenger - bet.boundary) / ((bet.challenger > bet.benchmark) - bet.boundary)


@attrs.frozen
class LearnedTrust(bc.AdaptiveStrategy):
    """Stakes `full_trust` times the mean over the second moment of what that stake has gained."""

    prior_weight: float = 2.0

    def start(self, covariates):
        return self.prior_weight, self.prior_weight

    def choose(self, state, bet):
        gains, squares = state
        return min(max(gains / squares, 0) * full_trust(bet), 0.75)

    def learn(self, state, bet, payoff):
        gain = full_trust(bet) * min(payoff, 1e100)
        return state[0] + gain, state[1] + gain**2


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true")
replications = 20 if parser.parse_args().quick else 1000

print("Passed:", ", ".join(bc.testing.check_strategy(LearnedTrust())))

racers = {
    "default": bc.BettingProcess(),
    "LearnedTrust": bc.BettingProcess(strategy=LearnedTrust()),
}
tracks = {
    "ideal challenger, lag 3": partial(moving_average, 600, 0.25, lag=3),
    "overconfident challenger": partial(uniform_forecasts, 600, 0.6),
    "no advantage (at most 0.05)": partial(uniform_forecasts, 600, 0.5),
}
print(f"\n{'rejection rate':<30}", *(f"{name:<15}" for name in racers))
for track, generator in tracks.items():
    rates = rejection_rate(racers, generator, replications=replications, seed=1)
    print(f"{track:<30}", *(f"{rate!s:<15}" for rate in rates.values()))
