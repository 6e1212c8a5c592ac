"""The docs' tables of stored results."""

import csv
import itertools
import json
from collections.abc import Callable
from pathlib import Path

from icn_agents.catalog import RULES, WITHOUT_ESTIMATES
from icn_experiments.bench import display
from icn_experiments.reporting import tables
from icn_experiments.studies import BOARDS

RESULTS = Path(__file__).parent.parent / "experiments" / "results"
_CHANNELS = {
    "flat": "flat Rayleigh fading",
    "Rician, K-factor 7 ± 8 dB": "Rician fading, with 3GPP's K-factors",
    "smooth, up to 20 m/s": "smooth fading at up to 20 m/s",
    "recording": "measured channel",
}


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


def _rows(file: str) -> list[dict[str, str]]:
    with (RESULTS / file).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def _board(name: str) -> dict[str, dict[str, str]]:
    return {row["policy"]: row for row in _rows(f"leaderboard/{name}.csv")}


def _board_cell(row: dict[str, str], prefix: str = "") -> str:
    figures = {name: float(row[prefix + name]) for name in ("outage", "ci_high")}
    return _with_half_width(figures) + (" †" if row["few_samples"] == "True" else "")


def with_and_without_ageing() -> str:
    rows = _board("ICN-Margin-v0-100B")
    names = ("limit", "optimal-tuned", "pretrained", "robust", "pretrained-robust", "mvr", "vr")
    return tables.markdown(
        [
            {
                "Policy": name,
                "No channel ageing": _board_cell(rows[name]),
                "Ageing by −25 dB": _board_cell(rows[name], "aged_"),
            }
            for name in names
        ]
    )


def subband_grid() -> str:
    titles = {
        "aps": "APs",
        "subbands": "Sub-bands",
        "antennas": "Antennas",
        "payload_bytes": "Bytes",
    }
    rows: dict[tuple, dict[str, str]] = {}
    for result in _read("adaptive/subbands.json"):
        cell = {title: f"{result['scenario'].get(name, 1):g}" for name, title in titles.items()}
        row = rows.setdefault(tuple(cell.values()), cell)
        row[result["policy"]] = f"{_briefly(result)}, in {result['seconds']} s"
    return tables.markdown(list(rows.values()))


def demo() -> str:
    return tables.markdown(
        [{"Policy": x["policy"], "Outage [95%]": _estimate(x)} for x in _read("demo/results.json")]
    )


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
        row[_CHANNELS.get(result["channel"], result["channel"])] = _briefly(result)
    return tables.markdown(list(rows.values()))


def _by_channel(titles: dict[str, str], cells: Callable[[str], dict[str, str]]) -> str:
    return tables.markdown([{"Channel": title} | cells(name) for name, title in titles.items()])


def unseen() -> str:
    channels = {
        "robot": "The robot's recording",
        "faster": "The same, twice as fast",
        "subbands": "The robot's subcarriers, thinned to 3, 220 B",
        "hall": "Smooth, 2 antennas, Rician fading, 280 B",
        "fast": "Smooth, up to 40 m/s",
        "hidden": "Smooth, up to 3 m/s, and −15 dB of ageing on top",
        "redrawn": "Independent block fading, ageing by −12 dB",
    }

    def cells(name: str) -> dict[str, str]:
        return {x["policy"]: _briefly(x) for x in _read(f"adaptive/unseen-{name}.json")}

    return _by_channel(channels, cells)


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

    def cells(name: str) -> dict[str, str]:
        return {f"{b} B": _briefly(_read(f"channels/tdl-{b}-{name}.json")) for b in (200, 230, 260)}

    return _by_channel(channels, cells)


def plans() -> str:
    channels = {
        "flat": "Flat",
        "subbands": "3 sub-bands",
        "antennas": "2 antennas",
        "rician": "Rician fading, with 3GPP's K-factors",
        "smooth": "Smooth fading",
    }

    def cells(name: str) -> dict[str, str]:
        answer = _read(f"channels/plan-{name}.json")[0]
        return {"Largest packet": f"{answer['value']} B", "Its outage": _briefly(answer["result"])}

    return _by_channel(channels, cells)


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
                "best constant, from the leaderboard": _board_cell(
                    _board(each["env"])["best-constant"]
                ),
            }
            for each in others
        ]
    return tables.markdown(rows)


def interference() -> str:
    rows: dict[str, dict[str, str]] = {}
    results = _read("interference.json")
    names = dict.fromkeys((each["policy"] for each in results), "")
    for result in results:
        cell = _briefly(result)
        if result["policy"] != "mvr":
            cell += f", gain {tables.factor(*(result[f'gain{x}'] for x in ('', '_low', '_high')))}"
        rows.setdefault(result["variant"], {"Scenario": result["variant"]} | names)[
            result["policy"]
        ] = cell
    return tables.markdown(list(rows.values()))


def airtime() -> str:
    return tables.markdown(
        [
            {
                "Scenario": result["variant"],
                "Policy": result["policy"],
                "Outage [95%]": _marked(result),
                "Occupancy [95%]": tables.occupancy(result),
                "Limit": result["verdict"],
            }
            for result in _read("airtime/policies.json")
        ]
    )


def leaderboards() -> str:
    lines = [
        "| Leaderboard | mvr | Best rule | best-constant | pretrained | ppo |",
        "|" + "---|" * 6,
    ]
    for name in sorted(set(BOARDS) - {"ICN-Margin-v0-100B", "ICN-Airtime-v0"}):  # shown elsewhere
        rows = _board(name)
        rules = [each for each in rows if each in RULES and each not in WITHOUT_ESTIMATES]
        best = min(rules, key=lambda each: float(rows[each]["outage"]))
        trained = rows.get("ppo") or rows.get("ppo-mlp")
        cells = [
            f"[{name}](../experiments/results/leaderboard/{name}.csv)",
            _board_cell(rows["mvr"]),
            f"{best}: {_board_cell(rows[best])}",
            _board_cell(rows["best-constant"]),
            _board_cell(rows["pretrained"]),
            _board_cell(trained) if trained else "",
        ]
        if name in ("ICN-Discrete-v0", "ICN-Rates-v0"):  # the same scenario, and so the same rules
            cells[1:3] = ["as ICN-Margin-v0"] * 2
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def claims_that_differ() -> str:
    rows = _rows("figures/claims.csv")
    return tables.markdown(
        [
            {
                "Claim": x["claim"].replace("that gap", "modified VR's gain over VR"),
                "Measured": x["measured"],
            }
            for x in rows
            if x["verdict"] != "holds"
        ]
    )


def _readings(*names: str) -> str:
    rows = {
        row["measure"]: row for part in display(_read("bench/bench.json")).values() for row in part
    }
    return tables.markdown([rows[name] for name in names])


def speed() -> str:
    return _readings(
        *(f"Vector ICN-{x}v0's speed over the NumPy simulator's" for x in ("", "Factory-")),
        "Single ICN-v0's time over CartPole's",
        *(f"ICN-{x}v0, {form}" for x in ("", "Motion-") for form in ("single", "vector")),
    )


def pairs() -> str:
    rows: dict[str, dict[str, str]] = {}
    for reading in display(_read("bench/bench.json"))["pairs"]:
        yardstick, pair = reading["measure"].split(": ")
        rows.setdefault(pair, {"ID and channel": pair})[f"{yardstick} [95%]"] = reading[
            "value [95%]"
        ]
    return tables.markdown(list(rows.values()))


def evaluator() -> str:
    return _readings(
        "Time to ±10%: mvr, the paper's scenario",
        "Stops of mvr on smooth fading, the paper's floor: time",
        "Coverage, 200 seeds: nominal site, transmission errors",
        "Coverage, 200 seeds: random floor, mvr at 3 APs and 100 B",
        "Coverage, 200 seeds: smooth fading, 8 devices on a random floor",
        "Coverage, 400 seeds: ageing by −25 dB, 8 devices on a random floor",
    )
