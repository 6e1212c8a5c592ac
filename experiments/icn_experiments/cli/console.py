"""An error, as the command line shows it."""

import re

from icn_env.base.settings import SURVEY_OPTIONS


def with_flags(message: str) -> str:
    """On one line. The survey's settings that it names are repeated as flags."""
    names = [x for x in dict.fromkeys(re.findall(r"links_\w+", message)) if x in SURVEY_OPTIONS]
    flags = ", ".join(f"--{name.replace('_', '-')}" for name in names)
    line = " ".join(message.split())
    return f"{line}. As flags: {flags}" if flags else line
