"""The parts of the docs that are made from the code."""

import ast
import dataclasses
import importlib
import inspect
import itertools
import re
import textwrap

import gymnasium

from icn_env import Scenario
from icn_env.config import GROUPS, PRESETS, SETTINGS
from icn_env.config.hall import Hall
from icn_env.config.site_choice import SiteChoice
from icn_experiments.cli import COMMANDS, flags

PUBLIC = ("icn_env", "icn_env.theory", "icn_env.multiagent", "icn_agents", "icn_experiments")
_SHARED_FLAGS = {
    flags.ScenarioFlags: "Scenario flags",
    flags.RewardFlags: "Reward flags",
    flags.EffortFlags: "Effort flags",
    flags.RunnerFlags: "Runner flags",
}


def has_fields(thing: object) -> bool:
    return dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")


def field_docs(kind: type) -> dict[str, str]:
    """The strings under the public fields of a dataclass or a named tuple."""
    docs = {}
    for owner in filter(has_fields, reversed(kind.__mro__)):
        source = ast.parse(textwrap.dedent(inspect.getsource(owner)))
        for field, following in itertools.pairwise(source.body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
                docs[ast.unparse(field.target)] = " ".join(following.value.value.split())
    return docs


def _flag_table(kind: type, leave_out: dict[str, str]) -> str:
    docs, lines = field_docs(kind), ["| Flag | Meaning [default] |", "|---|---|"]
    for field in dataclasses.fields(kind):
        if docs.get(field.name) == leave_out.get(field.name):
            continue
        make = field.default_factory
        usual = field.default if make is dataclasses.MISSING else " ".join(map(str, make()))
        is_shown = usual not in (None, "", dataclasses.MISSING) and not isinstance(usual, bool)
        name = field.name.replace("_", "-")
        name = name.upper() if "Positional" in str(field.type) else f"--{name}"
        meaning = docs[field.name].rstrip(".") + (f" [{usual}]" if is_shown else "")
        lines.append(f"| `{name.replace('--', '--no-') if usual is True else name}` | {meaning} |")
    return "\n".join(lines) + "\n"


def setting_table() -> str:
    lines = ["| Setting | Meaning [default] | Range |", "|---|---|---|"]
    for name, setting in sorted(SETTINGS.items(), key=lambda each: GROUPS.index(each[1].group)):
        meaning = setting.help(getattr(Scenario, name)).replace("*", r"\*")
        within = " to ".join(f"{end:g}" for end in setting.within or ())
        lines.append(f"| `{name}` | {meaning} | {within} |")
    return "\n".join(lines) + "\n"


def commands() -> str:
    parts = []
    for name, kind in COMMANDS.items():
        groups = [group for group in _SHARED_FLAGS if issubclass(kind, group)]
        shared = {key: text for group in groups for key, text in field_docs(group).items()}
        text, _, example = " ".join(kind.__doc__.split()).partition(" Example: ")
        links = (
            f"[{(x := _SHARED_FLAGS[g]).lower()}](#{x.lower().replace(' ', '-')})" for g in groups
        )
        also = f"\nIt also takes the {', '.join(links)}.\n" if groups else ""
        table = _flag_table(kind, shared)
        parts.append(f"## icn {name}\n\n{text}\n\n```text\n{example}\n```\n\n{table}{also}")
    parts += [f"## {title}\n\n{_flag_table(group, {})}" for group, title in _SHARED_FLAGS.items()]
    return "\n".join(parts)


def _described(name: str, thing: object) -> str:
    text = inspect.cleandoc(thing.__doc__ or "")
    text = re.sub(r"(?ms)^(>>> .*?)(?=\n\n|\Z)", r"```pycon\n\1\n```", text)
    if not callable(thing) or name in ("InputError", "Scenario", "Result") or "Warning" in name:
        return text + "\n"
    shown = []
    for each in inspect.signature(thing).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in shown:
            shown.append("*")
        if each.name != "self":
            shown.append(str(each.replace(annotation=each.empty)))
    call = textwrap.fill(f"{name}({', '.join(shown)})", 88, subsequent_indent="    ")
    return f"```text\n{call}\n```\n\n{text}\n"


def api() -> str:
    parts = []
    for module in map(importlib.import_module, PUBLIC):
        parts.append(f"## {module.__name__}\n\n{module.__doc__.splitlines()[0]}\n")
        for name in sorted(module.__all__, key=str.lower):
            thing = getattr(module, name)
            text = "The package's version.\n" if name == "__version__" else _described(name, thing)
            parts.append(f"### `{name}`\n\n{text}")
            if has_fields(thing) and name not in ("Scenario", "Result"):
                parts.append("".join(f"- `{k}`: {v}\n" for k, v in field_docs(thing).items()))
            if inspect.isclass(thing) and name != "SharedPolicy":
                owners = (thing, SiteChoice, Hall) if name == "Scenario" else (thing,)
                members = {k: v for each in owners for k, v in vars(each).items() if k[0] != "_"}
                notes = {
                    k: inspect.getdoc(v)
                    for k, v in members.items()
                    if "__get__" in dir(v) and k not in getattr(thing, "_fields", ())
                }
                parts.append(
                    "".join(
                        f"- `{k}`: {' '.join(v.split(chr(10) * 2)[0].split())}\n"
                        for k, v in notes.items()
                        if v
                    )
                )
    return "\n".join(filter(None, parts))


def settings(env_id: str) -> str:
    env, preset = gymnasium.make(env_id), PRESETS[env_id]
    given = {"action": preset.action, **preset.config, **preset.settings}
    listed = ", ".join(f"`{name}={value!r}`" for name, value in given.items())
    action = f"{type(env.action_space).__name__}{env.action_space.shape}".replace(",)", ")")
    if isinstance(env.action_space, gymnasium.spaces.Discrete):
        action = f"Discrete({env.action_space.n})"
    return (
        f'`gymnasium.make("icn_env:{env_id}")` sets {listed}. Actions are `{action}`, and '
        f"observations `Box({env.observation_space.shape[0]})`.\n"
    )
