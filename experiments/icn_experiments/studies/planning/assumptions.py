"""What a plan takes for granted, and the setting that would replace each assumption."""

from dataclasses import replace
from typing import Any

import numpy as np

from icn_env import Scenario
from icn_env.base import Settings
from icn_env.channel import channel_traits
from icn_env.config import PRESETS, base_of, brings_time, preset_name
from icn_env.task import EnvConfig, make_config

USUAL_SPEED_MPS, USUAL_NOISE_FIGURE_DB = 3, 9
# Where outages are counted, showing a target takes about so many cycles over the target.
CYCLES_TO_COUNT, LOWEST_COUNTED_TARGET = 1000, 2e-4
# As `icn channel` fits them to Sionna's TDL-A. An integration test repeats some of the fits.
_SUBBANDS_BY_MHZ = {1: 1.2, 3: 1.5, 7: 2.0, 10: 2.3, 20: 3.0, 40: 3.8, 100: 5.2, 200: 6.8, 400: 8.1}


def usual_subbands(bandwidth_hz: float) -> int:
    """What 3GPP's TDL-A channel amounts to, at the 55 ns of delay spread of its halls."""
    widths, counts = list(_SUBBANDS_BY_MHZ), list(_SUBBANDS_BY_MHZ.values())
    return round(np.interp(bandwidth_hz / 1e6, widths, counts))


def _real_motion(stated: Settings) -> Settings:
    """What the stated settings lack of smooth fading at the usual speed."""
    if "speed_mps" in stated or stated.get("top_speed_mps") == 0:
        return {}
    speed = {} if "top_speed_mps" in stated else {"top_speed_mps": USUAL_SPEED_MPS}
    if "recording" in stated:  # mere snapshots do not say how estimates age
        return {} if brings_time(stated) or "ageing_db" in stated else speed
    if "fading" in stated:
        return speed if stated["fading"] == "smooth" else {}
    if "ageing_db" not in stated:
        return {"fading": "smooth", **speed}
    # Without a survival time, motion changes an outage only by ageing the estimates.
    both = {"fading": "smooth", "ageing_db": stated["ageing_db"], **speed}
    return both if stated.get("survival_cycles") else {}


def real_cell(env: str, settings: Settings) -> tuple[EnvConfig, list[str]]:
    """The task with a real channel and receiver wherever the ID, the scenario file and the flags
    are silent; and a line that says so."""
    layers: Any = PRESETS[preset_name(env)].settings, base_of(settings.get("scenario")), settings
    motion = _real_motion({k: v for layer in layers for k, v in layer.items() if v is not None})
    config, added, ideal = make_config(env, settings | motion), [], []
    scenario = config.scenario
    if motion:
        what = "smooth fading" if scenario.is_smooth else "ageing"
        added.append(f"{what} at up to {scenario.top_speed_mps:g} m/s")
        ideal.append("--speed-mps 0")
    if scenario.noise_figure_db is None and not scenario.gives_snrs:
        config = replace(config, scenario=scenario.replace(noise_figure_db=USUAL_NOISE_FIGURE_DB))
        added.append(f"a noise figure of {USUAL_NOISE_FIGURE_DB} dB")
        ideal.append("--noise-figure-db 0")
    line = (
        f"this plan assumed a real cell, with {' and '.join(added)}; for the paper's ideal "
        f"channel, add {' '.join(ideal)}"
    )
    return config, [line] if added else []


def assumptions(scenario: Scenario) -> list[str]:
    """What else a plan took for granted, which the planner may know better."""
    found = []
    channel = channel_traits(scenario)
    if not channel.has_risk:
        found.append(
            f"this plan counted outages on {scenario.channel_name}, which takes about "
            f"{CYCLES_TO_COUNT:,}/target cycles for each value; below a target of "
            f"{LOWEST_COUNTED_TARGET:g}, set --max-cycles to that"
        )
    if scenario.subband_count == 1 and (usual := usual_subbands(scenario.bandwidth_hz)) > 1:
        fix = f"set --subbands {usual}" if channel.has_risk else "bring gains with subcarriers"
        found.append(
            f"this plan assumed flat fading over {scenario.bandwidth_hz / 1e6:g} MHz, which a "
            f"typical hall splits into about {usual} independent sub-bands. It may guard "
            f"against fades that do not happen; {fix}"
        )
    if not scenario.sources:
        found.append(
            "this plan assumed no interference and no blockage; see --interferers and --blockages"
        )
    if scenario.survival_cycles and not channel.has_memory:
        found.append(
            "this plan assumed independent fading in each cycle, as under frequency hopping"
        )
    return found
