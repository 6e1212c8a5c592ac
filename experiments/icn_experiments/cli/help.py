"""Help for a newcomer: the few flags that matter, and then the others' names in groups."""

import ast
import dataclasses
import inspect
import itertools
import textwrap
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

_WIDTH, _NAME_WIDTH = 100, 24
GROUPS = {
    "Network": "env scenario aps devices payload_bytes pilots backoff cycle_ms survival_cycles",
    "Radio": "*width_hz carrier_hz tx_power_dbm noise_* coding_gap_db mcs_table short_packets",
    "Site": "site snr_db floor_m *_positions_m",
    "Survey": "links links_*",
    "Channel": "*speed_mps ageing_db delay_ms allowance_db subbands antennas rician_* fading*",
    "Recording": "recording recording_*",
    "Agent": "action observation reward *_weight risk_floor",
    "Effort": "method precision max_cycles episodes workers scheduler",
}
"""Patterns of the shared flags. Any other is its command's own."""


class Flag(NamedTuple):
    field: str
    names: list[str]
    meaning: str
    """With the default in brackets."""

    @property
    def is_positional(self) -> bool:
        return self.names[0].isupper()


def has_fields(thing: object) -> bool:
    return dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")


def field_docs(kind: type) -> dict[str, str]:
    """The strings under the fields of a dataclass or a named tuple."""
    docs = {}
    for owner in filter(has_fields, reversed(kind.__mro__)):
        source: Any = ast.parse(textwrap.dedent(inspect.getsource(owner)))
        for field, following in itertools.pairwise(source.body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
                text = ast.literal_eval(following.value)
                docs[ast.unparse(field.target)] = " ".join(text.split())
    return docs


def flags_of(kind: type) -> Iterator[Flag]:
    docs = field_docs(kind)
    for field in dataclasses.fields(kind):
        make = field.default_factory
        usual = field.default if make is dataclasses.MISSING else make()
        usual = " ".join(map(str, usual)) if isinstance(usual, list) else usual
        is_shown = usual not in (None, "", dataclasses.MISSING) and not isinstance(usual, bool)
        name = field.name.replace("_", "-")
        names = [name.upper() if "Positional" in str(field.type) else f"--{name}"]
        names += [f"--no-{name}"] if usual is True or field.name == "short_packets" else []
        meaning = docs[field.name].rstrip(".") + (f" [{usual}]" if is_shown else "")
        yield Flag(field.name, names, meaning)


def about(kind: type) -> tuple[str, str]:
    """A command's description, and its example."""
    text, _, example = " ".join(str(kind.__doc__).split()).partition(" Example: ")
    return text, example


def _group_of(flag: Flag) -> str:
    for title, patterns in GROUPS.items():
        if any(fnmatchcase(flag.field, pattern) for pattern in patterns.split()):
            return title
    return "This command"


def _entry(name: str, text: str) -> str:
    first, indent = f"  {name}  ".ljust(_NAME_WIDTH), " " * _NAME_WIDTH
    return textwrap.fill(
        text, _WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


def _described(flags: list[Flag]) -> str:
    return "\n".join(_entry(", ".join(flag.names), flag.meaning) for flag in flags)


def _listed(flags: list[Flag]) -> str:
    names = ", ".join(name for flag in flags for name in flag.names)
    return textwrap.fill(
        names, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )


def command_help(name: str, kind: type, in_full: bool) -> str:
    """A command without `FIRST_FLAGS` has so few that all are described."""
    flags = {flag.field: flag for flag in flags_of(kind)}
    given = [flag.names[0] for flag in flags.values() if flag.is_positional]
    first = [flags.pop(each) for each in getattr(kind, "FIRST_FLAGS", "").split() or [*flags]]
    text, example = about(kind)
    parts = [
        " ".join(["usage: icn", name, *given, "[FLAGS]"]),
        textwrap.fill(text, _WIDTH, break_on_hyphens=False),
        f"Example: {example}",
        f"{'Main flags' if flags else 'Flags'}, with [defaults]:\n{_described(first)}",
    ]
    groups = {
        title: own
        for title in ("This command", *GROUPS)
        if (own := [flag for flag in flags.values() if _group_of(flag) == title])
    }
    if in_full:
        parts += [f"{title}:\n{_described(own)}" for title, own in groups.items()]
    elif groups:
        parts.append("\n".join(f"{title}:\n{_listed(own)}" for title, own in groups.items()))
        parts.append(_entry("--help, --help-all", "This page, or one that describes every flag"))
    if in_full or not groups:
        parts.append(_entry("--help", "The short form of this page" if groups else "This page"))
    return "\n\n".join(parts)


def overview(sections: dict[str, dict[str, type]]) -> str:
    parts = ["usage: icn COMMAND [FLAGS]", "Reliable wireless control under a hard deadline."]
    for title, commands in sections.items():
        lines = (f"  {name:<13}{str(x.__doc__).splitlines()[0]}" for name, x in commands.items())
        parts.append("\n".join([f"{title}:", *lines]))
    ending = "Try icn compare first. icn COMMAND --help has its flags. ICN_QUIET=1 hides progress."
    return "\n\n".join([*parts, ending])
