"""The nulls that one forecaster is calibrated, and the beliefs that they learn."""
