"""Betting strategies. They know stakes, payoffs, beliefs and wealth, and no kind of forecast."""
