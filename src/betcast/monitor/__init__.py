"""Live state, and its saved format."""
