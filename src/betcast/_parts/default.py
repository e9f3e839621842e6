"""The strategy that is used when none is given. `benchmarks/power.py` measures it."""

from betcast._parts.alternatives import BoundaryAlternative
from betcast._parts.learned_alternative import LearnedAlternative
from betcast._parts.stake_learners import AGRAPA
from betcast._parts.strategies import GROW, Mixture

#: It never stakes everything, so no single outcome can end the test.
DEFAULT_STRATEGY = Mixture(
    [
        GROW(BoundaryAlternative(0.95)),  # the challenger is about right
        GROW(BoundaryAlternative(0.3)),  # it is too bold, or payoffs come in runs
        GROW(BoundaryAlternative(0.08)),  # it is barely better
        GROW(LearnedAlternative()),  # it is better in some situations only, or timid
        AGRAPA(),  # it points the right way, but hardly moves
    ],
    [7, 4, 1, 3, 1],
)
