"""What the frozen tests look at. Running this file on commit 609d44e wrote released.json."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
from pathlib import Path

import gymnasium
import numpy as np

from icn_experiments import evaluate
from icn_experiments.cli import main

RECORD = Path(__file__).with_name("released.json")
IDS = ("ICN-v0", "ICN-Discrete-v0", "ICN-Rates-v0", "ICN-Margin-v0", "ICN-NR-v0", "ICN-Mobile-v0")
FORMS = ("single", "vector", "stress")
MODULES = ("icn_env", "icn_env.theory", "icn_env.multiagent", "icn_agents", "icn_experiments")
COMMANDS = (
    "evaluate", "compare", "train", "plan", "sweep", "figures", "leaderboard", "render", "explain",
    "record", "bench",
)  # fmt: skip
RULES = (
    "vr", "vr-tuned", "mvr", "mvr-tuned", "equal-margin", "optimal", "optimal-tuned", "olla",
    "fixed-rate", "cellular", "two-hop", "limit", "random", "pretrained",
)  # fmt: skip
SMALL = {"devices": 4, "aps": 2, "cycle_ms": 0.08, "payload_bytes": 120}
EVALUATIONS = [(rule, "ICN-Margin-v0", "importance") for rule in RULES]
EVALUATIONS += [
    (rule, env_id, method)
    for rule in ("mvr", "optimal", "fixed-rate", "cellular", "two-hop", "limit", "pretrained")
    for env_id, method in (
        ("ICN-NR-v0", "importance"),
        ("ICN-Mobile-v0", "risk"),
        (IDS[0], "count"),
    )
]


def trajectory(env_id, form):
    """Two short episodes, each step as its numbers, with an observation cut to a checksum."""
    settings = {"max_episode_steps": 3, "stress": 0.8 * (form == "stress")}
    single = form == "single"
    env = (
        gymnasium.make(env_id, **settings) if single else gymnasium.make_vec(env_id, 3, **settings)
    )
    space, rng = env.action_space, np.random.default_rng(0)
    mixer = rng.uniform(1, 2, env.observation_space.shape[-1])
    steps = [{"observation": env.reset(seed=11)[0] @ mixer}]
    for _ in range(7):
        if space.dtype.kind == "f":
            action = rng.uniform(-0.25, 0.25, space.shape).astype(np.float32)
        else:
            action = rng.integers(0, 114 if "Discrete" in env_id else 25, space.shape)[()]
        observation, reward, terminated, truncated, info = env.step(action)
        if single and truncated:
            observation = observation + env.reset()[0]
        ends = {"reward": reward, "terminated": terminated, "truncated": truncated}
        steps.append({"observation": observation @ mixer, **ends, **info})
    return [{k: np.asarray(v, float).tolist() for k, v in step.items()} for step in steps]


def evaluation(rule, env_id, method):
    episodes = 4 if rule == "olla" else 60
    result = evaluate(rule, env_id, method=method, episodes=episodes, seed=5, **SMALL)
    names = ("outage", "ci_low", "transmission_error", "time_overflow", "cycles", "episodes")
    return {name: getattr(result, name) for name in names} | result.parameters


def public_names():
    """Each name's parameters, as [name, kind, default]; also those of a class's methods."""
    found = {}

    def add(name, thing):
        found[name] = []
        if callable(thing):
            with contextlib.suppress(ValueError):
                parameters = inspect.signature(thing).parameters.values()
                found[name] = [[p.name, p.kind.name, repr(p.default)] for p in parameters]

    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            add(f"{module.__name__}.{name}", thing := getattr(module, name))
            if inspect.isclass(thing) and name not in ("SharedPolicy", "InputError"):
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
                for member in {m for m in dir(thing) if m[0] != "_"} - {f.name for f in fields}:
                    if inspect.isfunction(value := getattr(thing, member)):
                        add(f"{module.__name__}.{name}.{member}", value)
                    else:
                        add(f"{module.__name__}.{name}.{member}", None)
    return dict(sorted(found.items()))


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"(?m)(?:^[│ ] {1,3}|, )(--[a-z-]+)", text.getvalue())))


if __name__ == "__main__":
    parts = {f"{i} {form}": trajectory(i, form) for i in IDS for form in FORMS}
    parts |= {" ".join(case): evaluation(*case) for case in EVALUATIONS}
    parts |= {f"icn {command}": flags(command) for command in COMMANDS}
    parts["public"] = public_names()
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in parts.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
