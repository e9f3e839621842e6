"""Processes that turn data into evidence, on arrays and live."""
