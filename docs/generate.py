"""The parts of the docs that are made from the code, or from results in JSON and CSV."""

import csv
import importlib
import inspect
import itertools
import json
import re
import textwrap
from pathlib import Path

import gymnasium

from icn_env.config import PRESETS
from icn_env.config.hall import Hall
from icn_env.config.site_choice import SiteChoice
from icn_experiments.cli import COMMANDS, flags
from icn_experiments.cli.help import about, field_docs, flags_of, has_fields
from icn_experiments.reporting import tables

RESULTS = Path(__file__).parent.parent / "experiments" / "results"
PUBLIC = ("icn_env", "icn_env.theory", "icn_env.multiagent", "icn_agents", "icn_experiments")
_SHARED_FLAGS = {
    flags.ScenarioFlags: "Scenario flags",
    flags.RewardFlags: "Reward flags",
    flags.EffortFlags: "Effort flags",
    flags.RunnerFlags: "Runner flags",
}
_HEADLINE = {
    "two-hop": "Devices relay for each other, without pilots",
    "limit": "Perfect knowledge of the channel, for free",
    "optimal-tuned": "The least risk, if the channel stands still",
    "pretrained": "PPO, trained on a channel that stands still",
    "robust": "The least risk, allowing for ageing",
    "pretrained-robust": "PPO, trained with ageing",
    "mvr": "The best rule of the paper that we follow",
    "vr": "A fixed share of the estimated capacity",
}


def _flag_table(kind: type, leave_out: dict[str, str]) -> str:
    docs, lines = field_docs(kind), ["| Flag | Meaning [default] |", "|---|---|"]
    for flag in flags_of(kind):
        if leave_out.get(flag.field) != docs[flag.field]:
            meaning = flag.meaning.replace("*", r"\*")
            lines.append(f"| `{'`, `'.join(flag.names)}` | {meaning} |")
    return "\n".join(lines) + "\n"


def commands() -> str:
    parts = []
    for name, kind in COMMANDS.items():
        groups = [group for group in _SHARED_FLAGS if issubclass(kind, group)]
        shared = {key: text for group in groups for key, text in field_docs(group).items()}
        text, example = about(kind)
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
    given = {"action": preset.action, **preset.task, **preset.settings}
    rows = {
        "Make it with": f'`gymnasium.make("icn_env:{env_id}")`',
        "Settings": ", ".join(f"`{name}={value!r}`" for name, value in given.items()),
        "Action space": f"`{type(env.action_space).__name__}` of shape `{env.action_space.shape}`",
        "Observation space": f"`Box` of shape `{env.observation_space.shape}`",
    }
    return f"| ID | `{env_id}` |\n|---|---|\n" + "".join(
        f"| {k} | {v} |\n" for k, v in rows.items()
    )


def _estimate(row: dict, prefix: str = "") -> str:
    return tables.estimate(*(float(row[prefix + name]) for name in ("outage", "ci_low", "ci_high")))


def _read(file: str) -> list | dict:
    return json.loads((RESULTS / file).read_text("utf-8"))


def _dagger(result: dict) -> str:
    return " †" if result["few_samples"] else ""


def _with_half_width(result: dict) -> str:
    half = result["ci_high"] / result["outage"] - 1
    return f"{tables.probability(result['outage'])} ±{half:.0%}"


def _marked(result: dict) -> str:
    if not result["resolved"]:
        return "too rare to measure"
    return _estimate(result) + _dagger(result)


def _headline_rows() -> list[dict[str, str]]:
    with (RESULTS / "leaderboard" / "ICN-Margin-v0-100B.csv").open(encoding="utf-8") as file:
        rows = {row["policy"]: row for row in csv.DictReader(file)}
    hall = {each["policy"]: _marked(each) for each in _read("channels/headline.json")}
    return [
        {
            "Policy": name,
            "What it is": text,
            "Channel stands still": _estimate(rows[name]),
            "Channel ages by −25 dB": _estimate(rows[name], "aged_"),
            "The same, on 3 sub-bands": hall.get(name, "not modelled"),
        }
        for name, text in _HEADLINE.items()
    ]


def headline() -> str:
    return tables.markdown(_headline_rows())


def aged_headline() -> str:
    columns = ("Policy", "Channel ages by −25 dB", "The same, on 3 sub-bands")
    return tables.markdown([{name: row[name] for name in columns} for row in _headline_rows()])


def robustness(file: str) -> str:
    rows: dict[str, dict[str, str]] = {}
    for result in _read(file):
        row = rows.setdefault(result["true_ageing"], {"true ageing": result["true_ageing"]})
        row[result["policy"]] = _with_half_width(result)
    return tables.markdown(list(rows.values()))


def recording() -> str:
    channels = {
        "rayleigh": "Rayleigh, ageing by −25 dB",
        "robot": "The robot's recording",
        "faster": "The same, twice as fast",
    }
    rows: dict[str, dict[str, str]] = {}
    for allowance, (channel, title) in itertools.product(("usual", "wider"), channels.items()):
        for result in _read(f"recording/{allowance}-{channel}.json"):
            name, allowance_db = result["policy"], result["scenario"].get("allowance_db")
            if allowance_db and "robust" not in name:
                continue
            label = f"{name}, allowing {allowance_db:g} dB" if allowance_db else name
            label = "PPO, trained on the recording" if name == "trained" else label
            row = rows.setdefault(label, {"Policy": label.replace(" -", " −")})
            row[title] = _marked(result)
    return tables.markdown(list(rows.values()))


def _briefly(result: dict) -> str:
    return _with_half_width(result) + _dagger(result) if result["resolved"] else _marked(result)


def across(file: str) -> str:
    rows: dict[str, dict[str, str]] = {}
    for result in _read(file):
        row = rows.setdefault(result["policy"], {"policy": result["policy"]})
        row[result["channel"]] = _briefly(result)
    return tables.markdown(list(rows.values()))


def unseen() -> str:
    channels = {
        "robot": "The robot's recording",
        "faster": "The same, twice as fast",
        "subbands": "The robot's subcarriers, thinned to 3, 220 B",
        "hall": "Smooth, 2 antennas, a steady part, 280 B",
        "fast": "Smooth, up to 40 m/s",
        "hidden": "Smooth, up to 3 m/s, and −15 dB of ageing on top",
        "redrawn": "Redrawn in each cycle, ageing by −12 dB",
    }
    return tables.markdown(
        [
            {"Channel": title}
            | {x["policy"]: _briefly(x) for x in _read(f"adaptive/unseen-{name}.json")}
            for name, title in channels.items()
        ]
    )


def settling() -> str:
    return tables.markdown(
        [
            {
                "Cycles": " to ".join(map(str, dict.fromkeys(row["cycles"]))),
                "Outage [95%]": tables.estimate(*row["outage"]),
                "Over that of cycles 51 to 100 [95%]": tables.factor(*row["over_settled"]),
            }
            for row in _read("adaptive/settling.json")
        ]
    )


def tdl() -> str:
    channels = {
        "flat": "Flat",
        "three": "3 sub-bands",
        "thinned": "TDL-A, thinned to 6 subcarriers",
        "all": "TDL-A, all 48 subcarriers",
    }
    return tables.markdown(
        [
            {"Channel": title}
            | {f"{b} B": _marked(_read(f"channels/tdl-{b}-{name}.json")) for b in (200, 230, 260)}
            for name, title in channels.items()
        ]
    )


def plans() -> str:
    channels = {
        "flat": "Flat",
        "subbands": "3 sub-bands",
        "antennas": "2 antennas",
        "steady": "A steady part, K 7 ± 8 dB",
        "smooth": "Smooth fading",
    }
    answers = {title: _read(f"channels/plan-{name}.json")[0] for name, title in channels.items()}
    return tables.markdown(
        [
            {
                "Channel": title,
                "Largest packet": f"{x['value']} B",
                "Its outage": _marked(x["result"]),
            }
            for title, x in answers.items()
        ]
    )


def gains(*files: str) -> str:
    """From `icn compare --json`: each policy but the first, with its gain over that."""
    rows = []
    for path in (path for file in files for path in sorted(RESULTS.glob(file))):
        first, *others = json.loads(path.read_text("utf-8"))
        rows += [
            {
                "ID": each["env"],
                "policy": "RL Zoo's PPO" if each["policy"].endswith(".zip") else each["policy"],
                "outage [95%]": _estimate(each),
                "gain [95%]": tables.factor(each["gain"], each["gain_low"], each["gain_high"]),
                "over": first["policy"],
            }
            for each in others
        ]
    return tables.markdown(rows)
