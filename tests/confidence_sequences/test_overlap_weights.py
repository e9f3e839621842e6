"""The weights that keep overlapping steps valid."""

import numpy as np

from betcast.confidence_sequences.exact import OverlapWeights


def test_the_weights_of_open_steps_never_pass_one():
    rng, shared, weights = np.random.default_rng(0), OverlapWeights(1), []
    for _ in range(500):
        if weights and rng.random() < 0.45:
            shared.release(weights.pop(rng.integers(len(weights))))
        else:
            weights.append(shared.take())
        assert sum(weights) <= 1 + 1e-9
