"""Files and frames of every format, as a header and columns of text."""
