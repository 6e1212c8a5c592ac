"""`python -m icn_experiments` is the `icn` command."""

from icn_experiments.cli import main

if __name__ == "__main__":
    main()
