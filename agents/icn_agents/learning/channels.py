"""The channels that `icn train --across channels` draws from."""

import numpy as np

from icn_env import InputError, Scenario

_SUBBANDS, _AGEINGS_DB, _SLOWEST_SHARE = 3, (-30.0, -20.0), 0.1


def check_drawable(scenario: Scenario) -> None:
    if not scenario.is_smooth:
        raise InputError(
            f"--across channels draws speeds for smooth fading, not for {scenario.channel_name}; "
            "use --env ICN-Motion-v0, or --fading smooth with --top-speed-mps"
        )
    for name in ("subbands", "ageing_db"):
        if vars(scenario)[name] is not None:
            raise InputError(
                f"--across channels draws {name} itself; leave out {name}={vars(scenario)[name]:g}"
            )


def draw_channel(smooth: Scenario, random: np.random.Generator) -> Scenario:
    """Smooth fading at a lower top speed: flat for half the draws, and on sub-bands for a quarter.
    The rest have flat block fading, and age."""
    kind = random.uniform()
    if kind < 0.25:
        return smooth.modelled().aged(random.uniform(*_AGEINGS_DB))
    top_speed_mps = (smooth.top_speed_mps or 0.0) * random.uniform(_SLOWEST_SHARE, 1.0)
    return smooth.replace(top_speed_mps=top_speed_mps, subbands=_SUBBANDS if kind < 0.5 else None)
