"""What the frozen tests look at in release 6e1ab8e.

Running this module on that commit wrote released_6e1ab8e.json and the folder stored_6e1ab8e.
"""

import contextlib
import json
import shutil
from pathlib import Path

import gymnasium

import icn_env
from frozen import released
from icn_agents import make_policy
from icn_experiments import evaluate
from icn_experiments.cli import main

RECORD = Path(__file__).with_name("released_6e1ab8e.json")
STORED = Path(__file__).with_name("stored_6e1ab8e")
IDS = (*released.IDS, "ICN-Factory-v0", "ICN-Ranked-v0", "ICN-Survival-v0")
COMMANDS = (*released.COMMANDS, "robustness", "survey", "baselines")
CONDITIONS = {
    "ageing": ("ICN-Margin-v0", {"ageing_db": -20, "coding_gap_db": 1}),
    "speeds": ("ICN-Factory-v0", {}),
    "ranked": ("ICN-Ranked-v0", {}),
    "survival": ("ICN-Survival-v0", {}),
    "lasting survival": ("ICN-Survival-v0", {"speed_mps": 2, "coding_gap_db": 1}),
    "lasting ageing": ("ICN-Mobile-v0", {"ageing_db": -20}),
}
_SCHEMES = ("fixed-rate", "cellular", "two-hop", "limit")
_RULES = {
    "ageing": ("mvr", "robust-margin", "robust", "robust-tuned", "pretrained-robust", *_SCHEMES),
    "speeds": ("mvr", "robust-margin", "robust", "pretrained"),
    "ranked": ("pretrained",),
    "survival": ("mvr", "urgent-first", "index", "triage", "pretrained", *_SCHEMES),
    "lasting survival": ("mvr", "triage", *_SCHEMES),
    "lasting ageing": ("mvr-tuned", "robust", "olla", "limit"),
}
EVALUATIONS = [(rule, name, "importance") for name, rules in _RULES.items() for rule in rules]
EVALUATIONS += [
    (rule, name, method)
    for rule in ("robust-margin", "cellular", "limit")
    for name in ("ageing", "survival")
    for method in ("risk", "count")
]
SMALL = "--env ICN-Margin-v0 --devices 4 --cycle-ms 0.08 --action robust --ageing-db -25"
SWEEP = f"sweep {SMALL} --grid survival_cycles=0,1 --policies mvr ppo --steps 2048 --episodes 20"
PLAN = "plan --scenario scenario.toml --target 1e-2 --policies robust-margin --episodes 50 --json"
BOARD = "leaderboard --env ICN-Ranked-v0 --only --policies vr --workers 1"
SCENARIO = """version = 1
aps = 2
devices = 4
cycle_ms = 0.08
payload_bytes = 150
top_speed_mps = 3
delay_ms = 0.4
allowance_db = -22
noise_figure_db = 7
coding_gap_db = 1.5
survival_cycles = 1
"""


def evaluation(rule, condition, method):
    env_id, settings = CONDITIONS[condition]
    settings = settings | ({} if condition == "ranked" else released.SMALL)
    episodes = 4 if rule == "olla" else 40
    result = evaluate(rule, env_id, method=method, episodes=episodes, seed=5, **settings)
    names = ("outage", "ci_low", "ci_high", "transmission_error", "time_overflow", "cycles")
    return {name: getattr(result, name) for name in (*names, "method")} | result.parameters


def members():
    """The public attributes of live objects, which their classes do not show."""
    network = icn_env.Network(icn_env.Scenario(devices=2))
    network.reset(0)
    estimates = network.sound()
    objects = {
        "Network": network,
        "Scenario": network.scenario,
        "Estimates": estimates,
        "Outcome": network.transmit(icn_env.Decision(estimates.pilots)),
        "Result": evaluate("vr", episodes=2, devices=2),
        "single": gymnasium.make("ICN-v0").unwrapped,
        "vector": gymnasium.make_vec("ICN-v0", 2),
    }
    theirs = {*dir(gymnasium.Env), *dir(gymnasium.vector.VectorEnv)}
    return {
        name: sorted(each for each in set(dir(thing)) - theirs if each[0] != "_")
        for name, thing in objects.items()
    }


def policy_actions():
    env = gymnasium.make("ICN-Margin-v0", devices=4, action="robust")
    return make_policy(STORED / "run", env).predict(env.reset(seed=0)[0])[0].tolist()


def _store():
    def icn(command, printed_to=None):
        with contextlib.ExitStack() as stack:
            if printed_to:
                file = stack.enter_context(Path(printed_to).open("w", encoding="utf-8"))
                stack.enter_context(contextlib.redirect_stdout(file))
            main(command.split())

    STORED.mkdir()
    with contextlib.chdir(STORED):
        Path("scenario.toml").write_text(SCENARIO)
        icn("evaluate --scenario scenario.toml --policy triage --episodes 50 --json", "result.json")
        icn(PLAN, "plan.json")
        icn(f"train {SMALL} --steps 4096 --out run")
        icn(f"{SWEEP} --out sweep")
        icn(f"{BOARD} --out board")
        shutil.rmtree("run/tensorboard")
        for path in [*Path().rglob("*.png"), *Path().rglob("*.md")]:
            path.unlink()


if __name__ == "__main__":
    _store()
    parts = {f"{i} {form}": released.trajectory(i, form) for i in IDS for form in released.FORMS}
    parts |= {" ".join(case): evaluation(*case) for case in EVALUATIONS}
    parts |= {f"icn {command}": released.flags(command) for command in COMMANDS}
    parts |= {"public": released.public_names(), "members": members(), "actions": policy_actions()}
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in parts.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
