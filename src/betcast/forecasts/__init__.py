"""The kinds of forecast: how each is given, checked and paired with outcomes."""
