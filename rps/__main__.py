"""`python -m rps`, for when the `rps` command is not on the path."""

from rps.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
