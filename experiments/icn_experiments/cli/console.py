"""An error's advice, as flags."""

import ast
import re
import shlex

_SETTING = re.compile(r"""(?:^|and )(links_\w+)=(\[.*?\]|'.*?'|".*?"|\d+)(?= and links_| \(\d)""")


def with_flags(message: str) -> str:
    """On one line. A survey's first choice of settings is repeated as flags, ready to paste."""
    flags, first_choice = [], message.rpartition("; choose with ")[2].partition("), or ")[0]
    for name, text in _SETTING.findall(first_choice) if "; choose with " in message else ():
        try:
            value = ast.literal_eval(text)
        except (SyntaxError, ValueError):  # a header that looks like a setting
            return " ".join(message.split())
        flags += [f"--{name.replace('_', '-')}", *(value if isinstance(value, list) else [value])]
    line = " ".join(message.split())
    return f"{line}. As flags: {shlex.join(map(str, flags))}" if flags else line
