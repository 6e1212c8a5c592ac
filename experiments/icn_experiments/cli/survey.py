"""`icn survey`."""

import json
from dataclasses import dataclass
from pathlib import Path

import tyro

from icn_env import InputError
from icn_experiments.cli.console import with_flags
from icn_experiments.cli.flags import ScenarioFlags, Switch, Unset
from icn_experiments.reporting import say


@dataclass(kw_only=True)
class SurveyReport(ScenarioFlags):
    """Show what is read from a survey, what is left out and why, and its coverage.

    Example: icn survey hall.csv --plot coverage.png
    """

    file: tyro.conf.Positional[Path]
    """The survey. The flags that begin with --links- say how to read it."""
    json: Switch = False
    """Print JSON instead of tables."""
    plot: Unset[Path] = None
    """Also draw the coverage into this .png, .pdf or .svg file."""

    def run(self) -> None:
        from icn_experiments.reporting import plot_coverage, show_survey, survey_facts

        if other := self.settings().get("links"):
            raise InputError(f"--links {other} and {self.file} each name a survey; give one")
        # Only the links matter here, and any number of devices must fit into the cycle.
        scenario = self.config(
            links=str(self.file), pilots=self.settings().get("pilots", 1)
        ).scenario
        for warning in scenario.links.warnings:
            say(f"Warning: {with_flags(warning)}")
        if self.json:
            print(json.dumps(survey_facts(scenario), indent=1, allow_nan=False))
        else:
            show_survey(survey_facts(scenario))
        if self.plot:
            plot_coverage(scenario, self.plot)
            say(f"Wrote {self.plot}")
