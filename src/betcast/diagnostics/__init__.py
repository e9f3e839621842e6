"""Every note and warning that a result can carry, with its code and severity, by topic."""
