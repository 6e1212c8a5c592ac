import csv

import numpy as np
import pytest

from icn_env import InputError, Network, Scenario
from icn_env.config.mcs import mcs_efficiencies
from icn_env.numerics.draws import Streams, seed_keys
from icn_env.sites.layout import draw_layouts
from support import REFERENCE, shared_data

BUDGET_DB = 23 + 174 - 10 * np.log10(20e6)


def losses_db(count, **settings):
    layout = draw_layouts(Scenario(**settings), seed_keys(range(count)))
    return BUDGET_DB - 10 * np.log10(layout.mean_snr)


def one_link(distance_m, **settings):
    ends = {"ap_positions_m": [[0, 0]], "device_positions_m": [[distance_m, 0]] * 100}
    return losses_db(200, **ends, **settings).ravel()


@pytest.mark.parametrize(("distance_m", "clear_share"), [(5, 0.25 + 0.75 * 4 / 9), (40, 0.25)])
def test_the_floor_has_two_exponents_and_random_blockage(distance_m, clear_share):
    losses = one_link(distance_m)
    decades = np.log10(distance_m / 0.8565)
    clear = np.isclose(losses, 41.98 + 32.6 * decades, atol=0.01)
    np.testing.assert_allclose(losses[~clear], 41.98 + 39.3 * decades, atol=0.01)
    assert clear.mean() == pytest.approx(clear_share, abs=0.015)


def test_the_floor_is_free_space_nearby():
    np.testing.assert_allclose(one_link(0.8565 / 2), 41.98 - 6.02, atol=0.01)


def test_the_dh_hall_matches_sionnas_percentiles():
    best = losses_db(200, site="inf-dh").min(axis=2)
    wanted = REFERENCE["indoor_factory_dh"]["best_link_loss_db_by_percentile"]
    np.testing.assert_allclose(np.percentile(best, [*map(int, wanted)]), [*wanted.values()], 0, 0.6)


@pytest.mark.parametrize(
    ("site", "rise_m", "reach_m", "blocked", "deviation"),
    [
        ("inf-sl", 0, 44.81, (33, 25.5), 5.7),
        ("inf-dl", 0, 2.183, (18.6, 35.7), 7.2),
        ("inf-sh", 6.5, 582.6, (32.4, 23), 5.9),
        ("inf-dh", 6.5, 3.153, (33.63, 21.9), 4.0),
        ("inf-hh", 6.5, np.inf, (0, 0), 0),
    ],
)
def test_each_hall_has_the_standards_mean_and_spread(site, rise_m, reach_m, blocked, deviation):
    losses, decades = one_link(60, site=site), np.log10(np.hypot(60, rise_m))
    share = np.exp(-60 / reach_m)
    clear = 31.84 + 21.5 * decades + 19 * np.log10(3.5)
    gap = blocked[0] + blocked[1] * decades + 20 * np.log10(3.5) - clear
    assert losses.mean() == pytest.approx(clear + (1 - share) * gap, abs=0.2)
    variance = share * 4.3**2 + (1 - share) * deviation**2 + share * (1 - share) * gap**2
    assert losses.var() == pytest.approx(variance, rel=0.05)


@pytest.mark.parametrize(("high", "low"), [("sh", "sl"), ("hh", "sl"), ("dh", "dl")])
def test_links_between_devices_run_below_the_clutter(high, low):
    ends = {"ap_positions_m": [[0, 0]], "device_positions_m": [[0, 0], [60, 0]]}
    scenario, keys = Scenario(site=f"inf-{high}", **ends), seed_keys(range(20_000))
    snr = scenario.site_model.relay_snr(scenario, draw_layouts(scenario, keys), Streams(keys))
    losses, wanted = BUDGET_DB - 10 * np.log10(snr[:, 0, 1]), one_link(60, site=f"inf-{low}")
    assert (losses.mean(), losses.std()) == pytest.approx((wanted.mean(), wanted.std()), abs=0.2)


def test_mcs_tables_match_the_standard():
    with shared_data("nr_mcs.csv").open() as file:
        rows = [[float(cell) for cell in row[:4]] for row in list(csv.reader(file))[1:]]
    for table, index, order, code_rate in rows:
        assert mcs_efficiencies(int(table))[int(index)] == order * code_rate / 1024
    assert sum(len(mcs_efficiencies(table)) for table in (1, 2, 3)) == len(rows)


def test_a_layout_lasts_one_episode():
    network = Network(Scenario())
    network.reset(0)
    first, second = network.sound(), network.sound()
    network.reset()
    assert (first.mean_snr == second.mean_snr).all()
    assert (first.mean_snr != network.sound().mean_snr).all()


def test_a_users_site_is_checked():
    class InDecibels:
        def draw(self, scenario, random):
            return np.full((scenario.devices, scenario.aps), -3.0)

    with pytest.raises(InputError, match="linear SNRs"):
        Network(Scenario(site=InDecibels)).reset()
