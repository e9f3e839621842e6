"""What all other packages build on: bets, checks of input, messages, and compiled loops."""
