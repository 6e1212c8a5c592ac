"""What a plan takes for granted, and the setting that would replace each assumption."""

import numpy as np

from icn_env import Scenario
from icn_env.channel import channel_traits
from icn_env.sites import HALLS

# Where outages are counted, showing a target takes about so many cycles over the target.
CYCLES_TO_COUNT, LOWEST_COUNTED_TARGET = 1000, 2e-4
# As `icn channel` fits them to Sionna's TDL-A. An integration test repeats some of the fits.
_SUBBANDS_BY_MHZ = {1: 1.2, 3: 1.5, 7: 2.0, 10: 2.3, 20: 3.0, 40: 3.8, 100: 5.2, 200: 6.8, 400: 8.1}


def usual_subbands(bandwidth_hz: float) -> int:
    """What 3GPP's TDL-A channel amounts to, at the 55 ns of delay spread of its halls."""
    widths, counts = list(_SUBBANDS_BY_MHZ), list(_SUBBANDS_BY_MHZ.values())
    return round(np.interp(bandwidth_hz / 1e6, widths, counts))


def assumptions(scenario: Scenario) -> list[str]:
    """What a plan took for granted, which the planner may know better."""
    found = []
    measured = scenario.links and not scenario.gives_snrs
    in_hall = isinstance(scenario.site, str) and scenario.site in HALLS
    if scenario.noise_figure_db is None and (measured or in_hall):
        found.append(
            "this plan assumed a noise figure of 0 dB; a real receiver has 5 to 9 dB, so set "
            "--noise-figure-db"
        )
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
            f"typical hall splits into about {usual} sub-bands that fade apart. It may guard "
            f"against fades that do not happen; {fix}"
        )
    if scenario.survival_cycles and channel.has_risk and channel.has_memory:
        speed = (
            f"{scenario.speed_mps:g}" if channel.is_tracked else f"up to {scenario.top_speed_mps:g}"
        )
        found.append(f"this plan assumed fades that last, at {speed} m/s")
    elif scenario.survival_cycles and not channel.has_memory:
        found.append(
            "this plan assumed a channel that is redrawn in every cycle, as under frequency "
            "hopping, which flatters survival time; set --speed-mps for fades that last"
        )
    return found
