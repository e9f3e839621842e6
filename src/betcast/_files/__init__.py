"""Reading files as people save them, for the command line. Needs the extra `cli`."""
