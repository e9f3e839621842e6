"""The file of a saved monitor: its names, its encoding and its migrations."""
