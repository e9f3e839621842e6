"""Intervals for the mean of a quantity whose range is known at issue."""
