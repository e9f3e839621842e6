"""Whole questions, answered with the processes."""
