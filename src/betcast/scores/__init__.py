"""Losses for each kind of forecast, and the range of the difference between two."""
