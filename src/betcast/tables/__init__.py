"""Files, read into the library's data keywords."""
