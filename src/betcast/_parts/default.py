"""The strategy that is used when none is given."""

from betcast._parts.alternatives import BoundaryAlternative
from betcast._parts.learned_alternative import LearnedAlternative
from betcast._parts.strategies import GROW, Mixture

#: `benchmarks/power.py` measures it beside its parts. None of them ever stakes everything.
DEFAULT_STRATEGY = Mixture(
    [GROW(BoundaryAlternative(0.5)), GROW(BoundaryAlternative(0.125)), GROW(LearnedAlternative())],
    [2, 1, 1],
)
