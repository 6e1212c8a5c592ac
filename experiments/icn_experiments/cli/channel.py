"""`icn channel`."""

import json
from dataclasses import dataclass
from pathlib import Path

import tyro

from icn_env import InputError
from icn_env.base.progress import progress
from icn_experiments.cli.flags import ScenarioFlags, Switch, Unset
from icn_experiments.reporting import say


@dataclass(kw_only=True)
class ChannelReport(ScenarioFlags):
    """Show how a recording is read, and the sub-bands, K-factor and ageing in it.

    Example: icn channel hall.npy --recording-axes "run time ap" --recording-unit power --plot a.png
    """

    file: tyro.conf.Positional[Path]
    """The recording. The flags that begin with --recording- say how to read it."""
    json: Switch = False
    """Print JSON instead of tables."""
    plot: Unset[Path] = None
    """Also draw its fades and its correlation into this .png, .pdf or .svg file."""

    def run(self) -> None:
        from icn_experiments.reporting import plot_fades, show_channel
        from icn_experiments.studies import channel_facts

        if other := self.settings().get("recording"):
            raise InputError(f"--recording {other} and {self.file} each name a recording; give one")
        # Only the gains matter here, and any number of devices must fit into the cycle.
        scenario = self.config(
            recording=str(self.file), pilots=self.settings().get("pilots", 1)
        ).scenario
        with progress("Fitting a model"):
            facts = channel_facts(scenario)
        for warning in facts["warnings"]:
            say(f"Warning: {warning}")
        if self.json:
            print(json.dumps(facts, indent=1, allow_nan=False))
        else:
            show_channel(facts)
        if self.plot:
            plot_fades(facts, self.plot)
            say(f"Wrote {self.plot}")
