"""The `icn` command. Commands import their work only when they run, so help is instant."""

import contextlib
import dataclasses
import inspect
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
from icn_env.base.progress import progress
from icn_env.config import SETTINGS
from icn_experiments.cli.agents import Explain, RecordDataset, Render, Train
from icn_experiments.cli.channel import ChannelReport
from icn_experiments.cli.console import with_flags
from icn_experiments.cli.flags import Command
from icn_experiments.cli.measuring import Compare, Evaluate, Plan, Robustness
from icn_experiments.cli.studies import Baselines, Bench, Figures, Leaderboard, Sweep
from icn_experiments.cli.suite import Suite
from icn_experiments.cli.survey import SurveyReport
from icn_experiments.reporting import say

COMMANDS: dict[str, type[Command]] = {
    "compare": Compare, "evaluate": Evaluate, "robustness": Robustness, "suite": Suite,
    "train": Train, "record": RecordDataset, "survey": SurveyReport, "channel": ChannelReport,
    "plan": Plan, "render": Render, "explain": Explain, "sweep": Sweep, "leaderboard": Leaderboard,
    "baselines": Baselines, "figures": Figures, "bench": Bench,
}  # fmt: skip
_ABOUT = "Reliable wireless control under a hard deadline. Try icn compare first."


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


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"Warning: {message}")


def _run(arguments: list[str]) -> None:
    if arguments == ["--version"]:
        print(f"icn-env {__version__}")
        return
    command = _parse(arguments or ["--help"])
    with claiming(command.outputs(), command.inputs()):
        command.run()


def _parse(arguments: list[str]) -> Command:
    """tyro's errors are boxes of several lines, and ours are one line."""
    if (name := arguments[0]) not in (*COMMANDS, "-h", "--help"):
        raise unknown("command", name, COMMANDS)
    config = tyro.conf.DisallowNone, tyro.conf.HelptextFromCommentsOff
    try:
        with contextlib.redirect_stderr(complaint := io.StringIO()):
            return tyro.extras.subcommand_cli_from_dict(
                dict(COMMANDS), prog="icn", description=_ABOUT, args=arguments, config=config
            )
    except SystemExit as stop:
        if not stop.code:
            raise
    text, see = re.sub(r"\x1b\[[0-9;]*m|[─-╿]", " ", complaint.getvalue()), f"see icn {name} --help"
    if stray := re.search(r"Unrecognized options: (--[\w-]+)", text):
        names = (*SETTINGS, *inspect.signature(COMMANDS[name]).parameters)
        flags = {"--" + each.replace("_", "-") for each in names} - {stray[1], "--groups"}
        raise unknown("flag", stray[1], sorted(flags), otherwise=see)
    text = re.split("Got errors|Argument helptext|For full helptext", text)[0]
    raise InputError(f"{text.replace('Value error', '').strip().rstrip('.')}; {see}")
