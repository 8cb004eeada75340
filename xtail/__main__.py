"""`python -m xtail`."""

from xtail._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
