"""The bet, the schedule, checks of input, errors and the compile shim."""
