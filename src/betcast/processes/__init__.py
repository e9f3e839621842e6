"""Processes: from data to evidence."""
