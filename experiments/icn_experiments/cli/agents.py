"""`icn train`, `icn render`, `icn explain` and `icn record`."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from icn_env.base import missing_extra, unknown, whole_number
from icn_env.base.progress import progress
from icn_experiments.cli.flags import (
    RewardFlags,
    ScenarioFlags,
    Switch,
    Unset,
    given,
    report_inputs,
)
from icn_experiments.reporting import say

_CURVE = "learning_curve.png"


@dataclass(kw_only=True)
class Train(ScenarioFlags, RewardFlags):
    """Train an agent and save it. Ctrl-C keeps the policy so far.

    Example: icn train --env ICN-Motion-v0 --steps 200000 --out runs/motion
    """

    algo: str = "ppo"
    """ppo for any action, sac for the Box ones, dqn for the discrete one."""
    steps: Unset[int] = None
    """Cycles to train on, rounded up to a whole rollout [600,000]."""
    seed: int = 0
    """Fixes the initial weights, the draws and the exploration."""
    out: Unset[Path] = None
    """The folder for the policy, its learning curve and TensorBoard logs [runs/ENV-ALGO-SEED]."""
    network: Unset[str] = None
    """shared: one small network for all devices. mlp: SB3's stock MlpPolicy.
    [shared; mlp for the actions ranked and shares]"""
    stress: Unset[float] = None
    """The share of training cycles drawn with deep fades [0.8; 0.05 with a survival time;
    0 on a recording or your own fading]."""
    payload_range: Unset[tuple[float, float]] = None
    """Train on four payloads from the first to the second, in bytes, to learn a range of loads."""
    across: Unset[str] = None
    """channels: in each episode draw a top speed, sub-bands or not, and block or smooth fading."""
    resume: Switch = False
    """Go on with the run in --out, up to --steps [its own]. Give its other flags again."""
    overwrite: Switch = False
    """Replace the run in --out."""

    @property
    def _folder(self) -> Path:
        return self.out or Path("runs", f"{self.env_id()}-{self.algo}-{self.seed}")

    def outputs(self) -> list[Path]:
        try:
            from icn_agents.learning import RUN_FILES
        except ImportError as error:
            raise missing_extra("icn train", "train", error) from None
        return [self._folder / name for name in (*RUN_FILES, _CURVE)]

    def run(self) -> None:
        from icn_agents.inference import read_description
        from icn_agents.learning import (
            USUAL_STEPS,
            Run,
            has_begun,
            train,
            training_config,
            usual_network,
        )
        from icn_agents.policy import Policy
        from icn_agents.search import mean_outage, sample_of
        from icn_experiments.reporting import plot_learning
        from icn_experiments.studies import baseline_levels

        settings = self.settings() | given(self, RewardFlags)
        settings |= {} if self.stress is None else {"stress": self.stress}
        config, folder = training_config(self.env, settings), self._folder
        begun = self.resume and has_begun(folder)
        if self.resume and not begun:
            say(f"{folder} has no checkpoint yet, so training starts from the beginning")
        usual = read_description(folder).get("steps", USUAL_STEPS) if begun else USUAL_STEPS
        steps = usual if self.steps is None else self.steps
        run = Run(
            self.env_id(),
            config,
            self.algo,
            steps,
            self.seed,
            self.network or usual_network(config),
            self.payload_range,
            self.across,
        )
        with progress("Training") as update:
            finished = train(
                run, folder, self.resume, self.overwrite,
                lambda done: update(f"{done:,} of {steps:,} steps", min(done / steps, 1)),
            )  # fmt: skip
        report_inputs(config)
        description = read_description(folder)
        plot_learning(description, {"mvr": description["curve_mvr"]}, folder / _CURVE)
        print(f"Saved the policy after {description['steps_done']:,} steps in {folder}")
        if not finished:
            say("Interrupted. Run the same command with --resume to go on.")
            sys.exit(130)
        episodes = run.validation_episodes()
        with progress("Measuring the baselines of the learning curve"):
            levels = baseline_levels(
                run.env,
                config,
                lambda policy: mean_outage(sample_of(cast(Policy, policy), episodes)),
            )
        plot_learning(description, levels, folder / _CURVE)


@dataclass(kw_only=True)
class Render(ScenarioFlags):
    """Draw a policy at work as an animated GIF.

    Example: icn render --env ICN-Margin-v0 --policy mvr --out floor.gif
    """

    policy: str = "mvr"
    """Any that icn evaluate takes, except cellular, two-hop and limit."""
    out: Path = Path("icn.gif")
    """The GIF to write."""
    cycles: int = 40
    """Frames, one per cycle, at most 1,000."""
    fps: float = 5
    """Frames per second."""
    seed: int = 0
    """The layout and fading of the environment reset with this seed."""

    def outputs(self) -> list[Path]:
        return [self.out]

    def run(self) -> None:
        from icn_experiments.studies import write_gif

        config = self.config()
        with progress("Drawing") as update:
            write_gif(
                self.policy, self.env, config, self.out, self.cycles, self.fps, self.seed, update
            )
        report_inputs(config)
        print(f"Wrote {self.out}")


@dataclass(kw_only=True)
class Explain(ScenarioFlags):
    """Plot the margin, pilots and service that policies give a device, against its SNR.

    Example: icn explain --env ICN-Margin-v0 --policies pretrained mvr
    """

    policies: Unset[list[str]] = None
    """Any that icn evaluate takes, except cellular, two-hop and limit
    [pretrained, and the best rules for the scenario]."""
    show: str = "choices"
    """choices, or speeds: on smooth fading, each device's true speed beside the inferred one."""
    out: Path = Path("explain.png")
    """The .png, .pdf or .svg file to write."""
    seed: int = 0
    """Fixes the cycles shown."""

    def outputs(self) -> list[Path]:
        from icn_experiments.reporting import check_picture

        check_picture(self.out)
        return [self.out]

    def run(self) -> None:
        from icn_experiments.studies import plot_behaviour, plot_speeds

        plots = {"choices": plot_behaviour, "speeds": plot_speeds}
        if self.show not in plots:
            raise unknown("value of --show", self.show, plots)
        config, plot = self.config(), plots[self.show]
        with progress("Playing the policies"):
            plot(self.policies, self.env, config, whole_number("seed", self.seed, 0), self.out)
        report_inputs(config)
        print(f"Wrote {self.out}")


@dataclass(kw_only=True)
class RecordDataset(ScenarioFlags, RewardFlags):
    """Record a policy as a Minari dataset, for offline RL.

    Example: icn record --env ICN-Margin-v0 --policy optimal --dataset icn/optimal-v0
    """

    policy: str = "mvr"
    """Any that the environment's action can express."""
    dataset: Unset[str] = None
    """The dataset's ID, ending in a version [icn/ENV/POLICY-v0]. It is never overwritten."""
    episodes: int = 100
    """Episodes of the ID's length."""
    seed: int = 0
    """Episode i is reset with seed + i."""
    stress: Unset[float] = None
    """The share of cycles drawn with deep fades; their weights are in the infos [0]."""
    out: Unset[Path] = None
    """The folder of datasets [Minari's own: MINARI_DATASETS_PATH or ~/.minari/datasets]."""

    def run(self) -> None:
        try:
            from icn_experiments.studies import record
        except ImportError as error:
            raise missing_extra("icn record", "offline", error) from None

        config = self.config(
            **given(self, RewardFlags), **({"stress": self.stress} if self.stress else {})
        )
        with progress("Recording") as update:
            name = record(
                self.policy,
                self.env_id(),
                config,
                self.dataset,
                self.episodes,
                self.seed,
                self.out,
                update,
            )
        report_inputs(config)
        where = f", with MINARI_DATASETS_PATH={self.out}" if self.out else ""
        print(f"Recorded {self.episodes} episodes. Use minari.load_dataset({name!r}){where}")
