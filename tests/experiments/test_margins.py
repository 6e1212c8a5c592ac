"""A plan's margin, and the easy plans that it decides."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from icn_env import Layout, Network, Scenario
from icn_experiments import evaluate
from icn_experiments.studies.planning.goal import Goal
from icn_experiments.studies.planning.margin import Margin
from icn_experiments.studies.planning.weakening import weakened

ALONE = "plan --speed-mps 0 --devices 1 --payload-bytes 500 --policies fixed-rate --find aps"


@pytest.mark.parametrize(("flags", "aps"), [("--snr-db 20", 2), ("--snr-db 20 --max-aps 1", 1)])
def test_the_margin_follows_the_formula_and_is_negative_where_the_plan_misses(icn, flags, aps):
    [answer] = json.loads(icn(f"{ALONE} {flags} --target 1e-4 --json").out)
    exact = 20 - 10 * np.log10((2**0.2 - 1) / stats.gamma.ppf(1e-4, aps))
    assert exact - 0.4 < answer["margin_db"] <= exact and (exact > 0) == (aps == 2)
    assert f"{answer['margin_db']:.1f} dB" in icn(f"{ALONE} {flags} --target 1e-4").out


class Even:
    def draw(self, scenario, random):
        return Layout(np.full((scenario.devices, scenario.aps), 100.0))


@pytest.mark.parametrize(
    "site",
    [{}, {"site": "inf-sh"}, {"snr_db": 9}, {"site": Even()}, "snr dB", "RSS (dBm)"],
    ids=["floor", "hall", "nominal", "own", "survey of SNRs", "survey of powers"],
)
def test_every_link_of_any_site_loses_the_same(site, tmp_path):
    if isinstance(site, str):
        (file := Path(tmp_path, "hall.csv")).write_text(
            f"device,a {site},b {site}\npress,-50,-60\n"
        )
        site = {"links": file}

    def mean_snr(scenario):
        (network := Network(scenario, 2)).reset(0)
        return network.sound().mean_snr

    scenario = Scenario(**site)
    np.testing.assert_allclose(mean_snr(weakened(scenario, 10)), mean_snr(scenario) / 10)


def margin_for(outage_at):
    """Of a policy whose outages are too rare to resolve below 1e-9."""
    usual = evaluate("vr", devices=2, episodes=20)

    def measure(loss_db, _):
        outage = min(outage_at(loss_db), 0.5)
        ends = (0.9 * outage, 1.1 * outage) if outage > 1e-9 else (0.0, 0.1)
        return replace(
            usual, outage=outage, ci_low=ends[0], ci_high=ends[1], resolved=outage > 1e-9,
            few_samples=False, few_outage_samples=False,
        )  # fmt: skip

    return Margin(Goal(1e-6), measure(0.0, True), measure)


def test_weaker_links_decide_a_plan_whose_outages_are_too_rare_to_see():
    margin = margin_for(lambda loss_db: 1e-15 * 10 ** (loss_db / 2))
    assert 17.3 < margin.loss_db < 18 and Goal(1e-6).verdict(margin.bounded()) == "meets"
    assert f"{margin.loss_db:g} dB weaker" in margin.bounded().notes[-1]


def test_they_decide_nothing_where_a_loss_is_seen_to_help():
    def with_a_dip(loss_db):
        return 1e-12 if not loss_db else 1e-6 * 10 ** (-loss_db / 20) + 10 ** (loss_db / 2 - 36)

    margin = margin_for(with_a_dip)
    assert Goal(1e-6).verdict(margin.bounded()) == "undecided" and margin.loss_db > 30
