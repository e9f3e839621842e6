"""What the kinds with a few possible outcomes share: yes/no events and classes."""

import numpy as np

from betcast.core.types import Floats, Ints
from betcast.forecasts.base import Kind


class DiscreteKind(Kind):
    """A kind whose forecasts are probabilities of a few possible outcomes."""

    __slots__ = ()

    default_score = "brier"
    is_real = False

    def truth_kind(self, truth: object) -> Kind:
        return self


def running_frequencies(past: Floats, known: Ints, count: int) -> Floats:
    """For each number in `known`, the share of each class among that many of the first outcomes.

    Each of the `count` classes starts with half an outcome, so that none is ever ruled out.
    """
    seen = np.vstack([np.full(count, 0.5), past[:, None] == np.arange(count)]).cumsum(axis=0)[known]
    return np.asarray(seen / seen.sum(axis=1, keepdims=True))
