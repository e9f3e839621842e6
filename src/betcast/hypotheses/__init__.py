"""Null hypotheses: each turns its own data into bets, and outcomes into payoffs."""
