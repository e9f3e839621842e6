"""Mergers, which combine the stakes and payouts of many bets into one running e-value."""
