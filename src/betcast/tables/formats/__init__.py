"""Read a file or a data frame of any format as a header and columns of text.

`source.opened` is the entry point. It finds out the format, and hands the file to the module for
that format. All those modules return the same thing, a `Grid`.
"""
