"""`python -m betcast` is the `betcast` command."""

from betcast._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
