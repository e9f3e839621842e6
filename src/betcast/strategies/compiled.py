"""Parts and their bets, in the form that compiled steps take."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real

import numpy as np

from betcast.core.bets import Bets
from betcast.core.loops import Step
from betcast.core.types import Array
from betcast.strategies.learner import StepLearner


def _structured(columns: Mapping[str, Array], count: int) -> Array:
    """Named columns as records, whose fields compiled steps read as attributes."""
    fields = [(name, x.dtype, x.shape[1:]) for name, x in columns.items()]
    table = np.empty(count, np.dtype(fields, align=True))
    for name, values in columns.items():
        table[name] = values
    return table


def settings_of(learner: object, steps: Sequence[Step]) -> Array:
    """What stands for `self` in compiled steps: those of its numbers that they name."""
    named = {name for step in steps for name in step.__code__.co_names}
    values = {name: getattr(learner, name, None) for name in sorted(named)}
    numbers = {
        name: np.array([x], dtype=np.int64 if isinstance(x, Integral) else float)
        for name, x in values.items()
        if isinstance(x, Real)
    }
    return _structured(numbers, 1)


def feature_table(learner: StepLearner, bets: Bets) -> Array:
    """What stands for each bet."""
    features = {name: np.asarray(x, dtype=float) for name, x in learner.features(bets).items()}
    return _structured(features, len(bets))
