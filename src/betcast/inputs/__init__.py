"""Validate the data that users pass as keywords, and serve them a few series at a time."""
