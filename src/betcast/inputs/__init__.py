"""The door: users' data keywords, checked once and served a few series at a time."""
