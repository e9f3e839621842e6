"""The power of the default strategy beside the paper's bets, at α = 0.05, by `p_value`.

The default was chosen on these cases with the seeds 1 and 2, so they are measured with another.
"""

from cases import CASES

import betcast as bc
from betcast.simulate import rejection_rate

ON_Q = bc.GROW(bc.ConvexAlternative(1))
K_5 = bc.Mixture([bc.GROW(bc.BoundaryAlternative(j / 6)) for j in range(1, 6)])
PROCESSES = {
    "default": bc.BettingProcess(),
    "default, lagged average": bc.BettingProcess(merger=bc.LaggedAverage()),
    "k = 5, lagged average": bc.BettingProcess(strategy=K_5, merger=bc.LaggedAverage()),
    "η = q, lagged average": bc.BettingProcess(strategy=ON_Q, merger=bc.LaggedAverage()),
    "η = q, pooled": bc.BettingProcess(strategy=ON_Q),
}

if __name__ == "__main__":
    print("| case |", " | ".join(PROCESSES), "|\n|---" + "|---:" * len(PROCESSES) + "|")
    for name, generator in CASES.items():
        rates = rejection_rate(PROCESSES, generator, replications=4000, seed=3)
        print(f"| {name} |", " | ".join(f"{x.rate:.2f}" for x in rates.values()), "|", flush=True)
