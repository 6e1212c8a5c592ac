"""Messages go to standard error, which leaves standard output for results."""

import sys


def say(message: str) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr, flush=True)
