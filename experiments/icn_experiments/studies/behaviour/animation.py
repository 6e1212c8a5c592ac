"""A policy at work, as a GIF."""

import io
from pathlib import Path

from PIL import Image

from icn_agents.catalog import load_for
from icn_agents.policy import Player, Policy
from icn_agents.rollout import live
from icn_env import InputError
from icn_env.base import Progress, number, whole_number, write_output
from icn_env.core import Simulator, per_row_seeds
from icn_env.render import Viewer
from icn_env.task import EnvConfig


def write_gif(
    name: str,
    env: str,
    config: EnvConfig,
    path: Path,
    cycles: int,
    fps: float,
    seed: int,
    on_progress: Progress,
) -> None:
    whole_number("cycles", cycles, 1, 1000)
    number("fps", fps, 0.1, 50)
    if path.suffix.lower() != ".gif":
        raise InputError(f"{path} does not end in .gif; name a GIF file")
    policy = load_for(name, env, config)
    if not isinstance(policy, Policy):
        raise InputError(
            f"{name} does not run on our network, so it cannot be drawn; choose a rule such as mvr"
        )
    network, viewer, frames = (
        Simulator(config.scenario, cycles=cycles),
        Viewer("rgb_array", fps),
        [],
    )
    network.reseed(per_row_seeds(seed, 1))
    network.begin(network.rows, network.next_episodes(network.rows))
    viewer.begin(network, 0)
    for cycle, _ in enumerate(live(Player(policy), network, 0, cycles)):
        viewer.record(network, 0)
        frames.append(Image.fromarray(viewer.render()))
        on_progress(f"{cycle + 1} of {cycles} frames", (cycle + 1) / cycles)
    # One palette for all frames keeps still parts still, and the file small.
    palette = frames[-1].quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    stream = io.BytesIO()
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)
    write_output(path, stream.getvalue())
