"""3GPP's TDL-A channel from Sionna, as a recording and as a user's fading."""

import json
import runpy

import numpy as np
import pytest

from icn_experiments import compare, evaluate
from icn_experiments.studies.planning.assumptions import usual_subbands
from support import ROOT, assert_agrees

SPEED_MPS, SMALL = 5.0, {"aps": 2, "devices": 5, "payload_bytes": 1200, "snr_db": 15}


def tdl_gains(links, samples, seed):
    """At the carrier, 0.5 ms apart, in Sionna's order of axes."""
    phy = pytest.importorskip("sionna.phy")
    phy.config.seed = seed
    model = phy.channel.tr38901.TDL("A", 55e-9, 3.5e9, min_speed=SPEED_MPS, num_sinusoids=8)
    paths, delays = model(links, samples, 2000)
    return phy.channel.cir_to_ofdm_channel(delays.new_zeros(1), paths, delays).numpy()


def test_a_recording_from_sionna_amounts_to_rayleigh_fading_at_its_speed(icn):
    np.save("tdl.npy", tdl_gains(100, 2000, seed=0))
    axes = "run - antenna - antenna time subcarrier"
    facts = json.loads(icn("channel tdl.npy --json --recording-axes", axes).out)
    assert facts["speed_mps"] == pytest.approx(SPEED_MPS, rel=0.08)

    settings = {"recording": "tdl.npy", "recording_axes": axes, "episodes": 600, **SMALL}
    mvr, limit = compare(["mvr", "limit"], **settings)
    assert limit.outage < mvr.ci_low
    assert_agrees(mvr, evaluate("mvr", ageing_db=facts["ageing_db"], **SMALL).outage, 0.07)


def test_sionna_draws_a_users_fading():
    class Tdl:
        def draw(self, scenario, random, times_ms):
            links = scenario.devices, scenario.aps
            gains = [tdl_gains(np.prod(links), len(times_ms), seed) for seed in random.seeds()]
            return np.moveaxis(np.reshape(gains, (len(random), *links, -1)), -1, 1)

    mvr, fixed = compare(["mvr", "fixed-rate"], fading=Tdl(), episodes=60, **SMALL)
    assert mvr.resolved and fixed.gain_high < 1


@pytest.fixture
def tdl_snapshots():
    """The function behind the stored comparison."""
    pytest.importorskip("sionna.phy")
    return runpy.run_path(str(ROOT / "experiments/results/tdl_snapshots.py"))["tdl_snapshots"]


@pytest.mark.parametrize("bandwidth_hz", [7e6, 20e6, 100e6])
def test_tdl_a_amounts_to_the_subbands_that_a_plan_advises(icn, tdl_snapshots, bandwidth_hz):
    np.save("tdl.npy", tdl_snapshots(20_000, bandwidth_hz))
    facts = json.loads(icn("channel tdl.npy --json --recording-axes", "run subcarrier").out)
    assert facts["model"] == {"subbands": usual_subbands(bandwidth_hz)}


def test_mvr_on_tdl_a_is_nearer_to_three_subbands_than_to_flat_fading(tdl_snapshots):
    settings = {"aps": 3, "payload_bytes": 230, "ageing_db": -25, "episodes": 6000}
    snapshots = {"recording": tdl_snapshots(20_000), "recording_axes": "run subcarrier"}
    tdl = evaluate("mvr", subbands=6, **snapshots, **settings)
    flat, three = (evaluate("mvr", subbands=count, **settings) for count in (1, 3))
    assert three.outage < tdl.outage < 1.8 * three.outage
    assert 2 * tdl.ci_high < flat.ci_low
