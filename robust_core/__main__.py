"""`python -m robust_core` is the `robust-core` command."""

from robust_core.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
