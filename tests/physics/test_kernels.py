"""The fast forms of some kernels, against slow and plain ones."""

import numpy as np
import pytest
from scipy import optimize

from icn_env.config import mcs_efficiencies
from icn_env.decision import fill_by_margin, fill_by_scaling
from icn_env.delivery.risk.short_packet import short_packet_score, write_short_packet_scores
from icn_env.delivery.risk.tail import snr_score, write_snr_scores
from icn_env.numerics import LANES, least_of, write_weakest


def links(rng, *shape):
    mean = 10 ** rng.uniform(-1, 3, shape)
    v = mean / (1 + mean * rng.integers(1, 60))
    return (mean - v) * rng.exponential(size=shape), v


@pytest.mark.parametrize("lanes", [1, 7, LANES])
@pytest.mark.parametrize("aps", [1, 4, 300])
def test_lanes_give_the_scores_of_one_device_at_a_time(aps, lanes):
    rng = np.random.default_rng(aps)
    s, v = links(rng, 80, aps)
    v[::9], s[::11] = 0.0, s[::11] * 1e-4  # certain events, and deep fades
    chosen, room = rng.permutation(80)[:lanes], np.empty((2, aps, LANES))
    x = (s + v).sum(1)[chosen] * 10 ** rng.uniform(-3, 0.3, lanes)
    depths, found = rng.choice([np.inf, -1.5], lanes), np.empty((3, lanes))
    bits, symbols = np.full(lanes, 800.0), 800 / np.log2(1 + x)
    write_snr_scores(s, v, chosen, x, depths, room, np.zeros(lanes), found[0], found[1])
    write_short_packet_scores(s, v, chosen, bits, symbols, depths, room, found[2])
    for lane, d in enumerate(chosen):
        short = short_packet_score(s[d], v[d], 800.0, symbols[lane], depths[lane])[0]
        wanted = (*snr_score(s[d], v[d], x[lane], depths[lane]), short)
        np.testing.assert_allclose(found[:, lane], wanted, rtol=1e-6, atol=1e-6)


def margin_terms(s, v):
    mean = (s + v).sum(-1)
    return np.log(mean), np.sqrt((v * (2 * s + v)).sum(-1)) / mean


@pytest.mark.parametrize("devices", [1, 5, 50])
def test_table_rates_are_those_of_the_largest_margin_that_fits(devices):
    rng, table = np.random.default_rng(devices), np.sort(mcs_efficiencies(3))
    s, v = links(rng, 60, devices, 3)
    bits = rng.uniform(100, 1000, devices)
    symbols = bits.sum() / np.geomspace(0.04, 5, 60)  # from room for all to room for none
    found = fill_by_margin(s, v, np.zeros((60, devices)), bits, symbols, table)
    for row, (offsets, slopes) in enumerate(zip(*margin_terms(s, v), strict=True)):
        changes = (offsets[:, None] - np.log(2**table - 1)) / slopes[:, None]
        entries = (changes >= np.sort(changes, None)[:, None, None]).sum(-1) - 1
        choices = table[entries.clip(0)]
        fitting = choices[(bits / choices).sum(1) <= symbols[row]]
        assert (found[row] == (fitting[-1] if len(fitting) else table[-1])).all()


def test_equal_devices_keep_equal_table_rates():
    table, bits = np.sort(mcs_efficiencies(1)), np.full(50, 400.0)
    symbols = bits.sum() / np.linspace(0.3, 5, 200)
    found = fill_by_scaling(np.ones((200, 50)), bits, symbols, table)
    assert (table[np.searchsorted(table, bits.sum() / symbols)] == found.T).all()


def test_free_rates_are_those_of_the_margin_that_fills_the_phase():
    rng, bits = np.random.default_rng(0), np.repeat([400.0, 1600.0], 10)
    s, v = links(rng, 30, 20, 3)
    found = fill_by_margin(s, v, np.zeros((30, 20)), bits, np.full(30, 8000.0), np.empty(0))

    def rates(margin, offsets, slopes):
        return np.logaddexp(0, offsets - margin * slopes) / np.log(2)

    for row, terms in enumerate(zip(*margin_terms(s, v), strict=True)):
        margin = optimize.brentq(lambda *a: (bits / rates(*a)).sum() - 8000, -50, 200, terms)
        np.testing.assert_allclose(found[row], rates(margin, *terms), rtol=1e-8)


@pytest.mark.parametrize("size", [1, 18, 50, 64, 65, 300])
def test_least_values_match_a_sort(size):
    values = 1.01 ** np.random.default_rng(size).permutation(size)
    weakest = np.empty(min(size, 18), np.int64)
    write_weakest(values, weakest)
    assert weakest.tolist() == values.argsort()[:18].tolist()
    assert least_of(values - 1.2) == values.min() - 1.2
