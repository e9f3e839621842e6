"""The results that the library returns, with their words and their plots. Others compute them."""
