"""One forecaster is calibrated: its nulls, and the beliefs that they learn."""
