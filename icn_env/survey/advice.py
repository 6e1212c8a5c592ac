"""What a file leaves in doubt, and settings that are tried on it before they are advised."""

import itertools
from collections.abc import Callable, Iterator

from icn_env.base import InputError, Record, counted
from icn_env.survey.record import Survey

Read = Callable[[Record], Survey]
Reading = tuple[Record, Survey]
_MOST_SHOWN = _MOST_STEPS = 3


class Doubt(InputError):
    """`ideas` are options that may settle it, the likeliest first. All name the same options."""

    def __init__(self, problem: str, *ideas: Record) -> None:
        super().__init__(problem)
        self.ideas = ideas


def _working(doubt: Doubt, read: Read, given: Record, steps: int) -> Iterator[Reading]:
    """The ideas that read the file, each with whatever else it then needs."""
    for idea in doubt.ideas[: _MOST_SHOWN + 1] if steps else ():
        try:
            yield given | idea, read(given | idea)
        except Doubt as further:
            yield from itertools.islice(_working(further, read, given | idea, steps - 1), 1)
        except InputError:
            continue


def explained(doubt: Doubt, read: Read, taken: Survey | None = None) -> str:
    """`read` takes options beside the user's. `taken` is what was read despite the doubt."""
    found = list(itertools.islice(_working(doubt, read, {}, _MOST_STEPS + 1), _MOST_SHOWN))
    choices = [
        " and ".join(f"links_{name}={value!r}" for name, value in idea.items())
        + f" ({counted(len(each.devices), 'device')} like {each.devices[0]!r}, "
        + f"{counted(len(each.aps), 'AP')} like {each.aps[0]!r})"
        for idea, each in found
        if idea.keys() == found[0][0].keys()
    ]
    if not choices:
        names = " and ".join(f"links_{name}" for name in doubt.ideas[0]) if doubt.ideas else ""
        return f"{doubt}; correct the file" + (names and f", or choose with {names}")
    table, how = (taken, "were") if taken else (found[0][1], "are then")
    return f"{doubt}; choose with {', or '.join(choices)}. Columns {how} taken as\n{table.roles()}"
