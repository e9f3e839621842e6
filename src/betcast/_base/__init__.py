"""The bottom layer: input checks, schedules, bets and the machinery for loops."""
