"""The parts of a pipeline: scores, nulls, strategies, mergers and stopping rules."""
