"""Mergers: from stakes and payouts to one running e-value."""
