"""`python -m betcast` is the `betcast` command."""

from betcast.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
