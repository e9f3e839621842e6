"""Read a file or a data frame of any format as a header and columns of text.

The module `source` is the entry point. It finds out the format, and hands the file to the module
for that format. Each of those returns an open table, whose columns are read on demand.
"""
