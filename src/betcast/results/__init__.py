"""What the library returns. The functions that work these out lie above."""
