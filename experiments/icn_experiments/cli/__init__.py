"""The `icn` command. Commands import their work only when they run, so help is instant."""

import contextlib
import dataclasses
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import tyro

from icn_env import InputError, __version__
from icn_env.base import RecordingWarning, SurveyWarning, claiming, unknown
from icn_experiments.cli.agents import Explain, RecordDataset, Render, Train
from icn_experiments.cli.channel import ChannelReport
from icn_experiments.cli.console import with_flags
from icn_experiments.cli.help import command_help, overview
from icn_experiments.cli.measuring import Compare, Evaluate, Plan, Robustness
from icn_experiments.cli.studies import Baselines, Bench, Figures, Leaderboard, Sweep
from icn_experiments.cli.suite import Suite
from icn_experiments.cli.survey import SurveyReport
from icn_experiments.reporting import heartbeat, say

_SECTIONS: dict[str, dict[str, type]] = {
    "Measure policies": {"compare": Compare, "evaluate": Evaluate, "robustness": Robustness},
    "Learn": {"suite": Suite, "train": Train, "record": RecordDataset},
    "Plan a site": {"survey": SurveyReport, "channel": ChannelReport, "plan": Plan},
    "Watch a policy": {"render": Render, "explain": Explain},
    "Run long studies": {
        "sweep": Sweep, "leaderboard": Leaderboard, "baselines": Baselines, "figures": Figures,
        "bench": Bench,
    },
}  # fmt: skip
COMMANDS = {name: kind for section in _SECTIONS.values() for name, kind in section.items()}
_HELP = {"-h", "--help", "--help-all"}
_PARSING: Any = (tyro.conf.DisallowNone, tyro.conf.HelptextFromCommentsOff)


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page lacks some of our signs
    try:
        with warnings.catch_warnings():  # each command reports on its inputs, with their warnings
            warnings.simplefilter("ignore", SurveyWarning)
            warnings.simplefilter("ignore", RecordingWarning)
            warnings.showwarning = _show_warning
            _run(list(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (InputError, OSError) as error:
        print(f"icn: {with_flags(str(error))}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("icn: out of memory; use fewer devices, APs or workers", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("icn: interrupted", file=sys.stderr)
        sys.exit(130)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def _run(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "--help"
    if name == "--version":
        print(f"icn-env {__version__}")
    elif name in _HELP:
        print(overview(_SECTIONS))
    elif name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    elif _HELP & set(arguments):
        print(command_help(name, COMMANDS[name], "--help-all" in arguments))
        sys.exit(0)
    else:
        command = _parse(name, arguments[1:])
        with heartbeat(f"Running icn {name}"), claiming(command.outputs(), command.inputs()):
            command.run()


def _parse(name: str, arguments: list[str]) -> Any:
    """tyro's errors are boxes of several lines; ours are one line."""
    flags = ["--" + field.name.replace("_", "-") for field in dataclasses.fields(COMMANDS[name])]
    for argument in arguments:
        flag = argument.partition("=")[0].replace("_", "-")
        known = flag in flags or flag.replace("--no-", "--", 1) in flags
        if flag.startswith("--") and not known:
            raise unknown("flag", flag, flags, otherwise=f"see icn {name} --help")
    complaint = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaint):
            return tyro.cli(COMMANDS[name], args=arguments, prog=f"icn {name}", config=_PARSING)
    except SystemExit as stop:
        if not stop.code:
            raise
    text = re.sub(r"\x1b\[[0-9;]*m|[─-╿]", " ", complaint.getvalue())
    text = re.split("Got errors|Argument helptext|For full helptext", text)[0].replace(
        "Value error", ""
    )
    raise InputError(f"{text.strip().rstrip('.')}; see icn {name} --help")
