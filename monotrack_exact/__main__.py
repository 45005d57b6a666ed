"""``python -m monotrack_exact`` is the command ``monotrack``."""

from ._cli.main import main

if __name__ == "__main__":
    main()
