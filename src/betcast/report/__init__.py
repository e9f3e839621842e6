"""Rendering as text, figures and HTML. A result describes itself in the terms of `content`."""
