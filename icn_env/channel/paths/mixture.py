"""The mixture of tilts that a window is drawn from. A weight is taken against the whole of it.

Each device is picked or not by itself, so a path may hold several causes: one device's fade can
make all miss a cycle, and another's error then ends in a stop. A picked device gets a span, a fade
and a pilot error. All the others may fade a little together, which finds overflows.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from icn_env.base import Floats, Ints, Keys
from icn_env.channel.paths import tilts
from icn_env.channel.paths.window import CYCLE_DRAWS, STATE_DRAWS, Links, draw_windows
from icn_env.config import Scenario
from icn_env.numerics import Streams, draws
from icn_env.sites import STALE_SNR, Leaning, fade_levels, pick

PLAIN_SHARE = 0.1  # keeps every weight below 10
_MOST_CHANCE = 0.9  # of a device's pick
_PILOT_ERRORS = np.array([(1, 1), (3, 1), (8, 1), (25, 1), (1, 1.4), (1, 2.2)])
_SHIFTS, _SHIFT_ODDS = np.array([0.0, 1.5, 3.0, 6.0]), np.array([0.76, 0.1, 0.08, 0.06])
_COARSE_STEP = 1.1
_RELATIVE_DEPTHS = np.exp(_COARSE_STEP * np.arange(14))


class _Reason(NamedTuple):
    """A reason to pick a device, and the usual odds of what is then done to it."""

    picks: float
    """In a path, on average."""
    unfaded: float
    relative: float
    """The share of fades that go by the device's own mean SNR, and not down to a common level."""
    pilot_errors: tuple[float, ...]


_FEW_PILOT_ERRORS, _ANY_PILOT_ERROR = (
    (0.45, 0.15, 0.1, 0.05, 0.15, 0.1),
    (0.2, 0.2, 0.25, 0.25, 0.05, 0.05),
)
_REASONS = (
    _Reason(0.45, 0.05, 0.05, _FEW_PILOT_ERRORS),  # the chance of a lasting fade
    _Reason(0.2, 0.05, 0.05, _FEW_PILOT_ERRORS),  # the root of that of a short one
    _Reason(0.15, 0.05, 0.2, _FEW_PILOT_ERRORS),  # one strong link beside weak ones
    _Reason(0.25, 0.1, 0.8, _ANY_PILOT_ERROR),  # the root of the power that ages
    _Reason(0.25, 0.3, 0.6, _ANY_PILOT_ERROR),  # none
)


class Odds(NamedTuple):
    """How often each choice is made in a path. The first three have a row for each reason to pick
    a device, whose sum is the mean number of such picks."""

    spans: Floats
    fades: Floats
    pilot_errors: Floats
    shifts: Floats


def _spans(scenario: Scenario) -> Ints:
    """The latest and earliest cycle of each, counted from the last. The first is the whole."""
    ends = sorted({0, scenario.allowed_misses // 2, scenario.allowed_misses})
    spans = [(latest, earliest) for latest in ends for earliest in ends if latest <= earliest]
    return np.array(sorted(spans, key=lambda span: span[0] - span[1]))


def _depths(scenario: Scenario) -> Floats:
    """Common to all devices. The grid is finer the more branches must fade at once."""
    rate, per_band = scenario.payload_bits / scenario.symbols, scenario.aps * scenario.antenna_count
    lowest, highest = 0.3 * min(rate.min(), 0.01) / per_band, 4 ** min(1 + rate.sum(), 10)
    fades = scenario.aps * scenario.branches * min(scenario.allowed_misses + 1, 2)
    step = np.clip(2.5 / math.sqrt(fades), 0.25, _COARSE_STEP)
    return np.exp(np.arange(-math.log(highest), -math.log(lowest), step))


def _covers(scenario: Scenario) -> Floats:
    """The first is every sub-band."""
    bands = scenario.subband_count
    return np.array([1.0, 0.5, 1 / bands][: 1 if bands == 1 else 2 if bands < 5 else 3])


def _first_half(count: int) -> Floats:
    """Odds of which the first choice has about half."""
    return np.append(count, np.ones(count - 1)) / (2 * count - 1)


def usual_odds(scenario: Scenario) -> Odds:
    picks, unfaded, relative, pilot_errors = (
        np.array(x).reshape(len(x), -1) for x in zip(*_REASONS, strict=True)
    )
    shares = (relative * (1 - unfaded), (1 - relative) * (1 - unfaded))
    grids = (
        np.tile(x / len(grid), len(grid))
        for x, grid in zip(shares, (_RELATIVE_DEPTHS, _depths(scenario)), strict=True)
    )
    fades = np.hstack([unfaded, *grids])[:, None] * _first_half(len(_covers(scenario)))[:, None]
    spans = _first_half(len(_spans(scenario)))
    return Odds(
        picks * spans, picks * fades.reshape(len(picks), -1), picks * pilot_errors, _SHIFT_ODDS
    )


class Mixture:
    """For the links of a batch of episodes."""

    def __init__(self, scenario: Scenario, links: Links, odds: Odds) -> None:
        self._links, self._cycles = links, scenario.allowed_misses + 1
        self._spans, self._covers = _spans(scenario), _covers(scenario)
        self._odds = Odds(*(each / each.sum(axis=-1, keepdims=True) for each in odds))
        powers = (links.amplitude**2 + links.steady**2).reshape(-1, scenario.aps, links.devices)
        mean_snr = powers.swapaxes(1, 2) * scenario.antenna_count
        picks = self._device_odds(scenario, mean_snr) * odds.spans.sum(axis=1)
        self._chances = np.minimum(picks.sum(axis=2), _MOST_CHANCE)
        self._reasons = picks / picks.sum(axis=2, keepdims=True)
        relative, common = _RELATIVE_DEPTHS / powers.max(axis=1)[..., None], _depths(scenario)
        none = np.zeros((*self._chances.shape, 1))
        self._depths = np.concatenate([none, relative, none + common], axis=2)
        # The direction in which airtime grows fastest.
        totals = mean_snr.sum(axis=2)
        pulls = scenario.payload_bits / ((1 + totals) * np.log1p(totals) ** 2)
        norms = np.sqrt(scenario.branches * np.square(pulls[:, None] * powers).sum(axis=(1, 2)))
        self._shift_depths = (pulls / norms[:, None])[..., None] * _SHIFTS

    def _device_odds(self, scenario: Scenario, mean_snr: Floats) -> Floats:
        """(N, D, reasons)"""
        levels, count = fade_levels(scenario), STATE_DRAWS + CYCLE_DRAWS * self._cycles
        depths, bands = (
            scenario.antenna_count * scenario.coding_gap / levels,
            scenario.subband_count,
        )
        lasting, short, ageing = tilts.suspicions(self._links, self._cycles, count, depths)
        lone = Leaning(1.0, STALE_SNR).log_odds(mean_snr * scenario.coding_gap, levels)
        aged = np.log(mean_snr.sum(axis=2) * (ageing + 1e-5))
        logs = bands * lasting, bands * short / 2, lone, aged / 2, np.zeros_like(aged)
        return softmax(np.stack(logs, axis=2), axis=1)

    def draw(self, keys: Keys) -> Floats:
        """One window for each episode, as `draw_windows` gives them."""
        links, odds, random = self._links, self._odds, Streams(keys, draws.STRESS)
        is_stressed, shifts = (
            random.uniform(1) > PLAIN_SHARE,
            pick(odds.shifts[None], random.uniform()),
        )
        spans = np.zeros(self._chances.shape, int)
        fades, pilot_errors = np.ones((2, *spans.shape, 2))
        fades[..., 0] = self._shift_depths[np.arange(len(keys)), :, shifts] * is_stressed
        picked = (random.uniform(links.devices) < self._chances) & is_stressed
        chances = random.uniform(links.devices, 4)[picked].T
        reasons = pick(self._reasons[picked], chances[0])
        spans[picked] = pick(odds.spans[reasons], chances[1])
        covers, depths = np.divmod(pick(odds.fades[reasons], chances[2]), self._depths.shape[2])
        fades[picked] = np.column_stack(
            [self._depths[*np.nonzero(picked), depths], self._covers[covers]]
        )
        pilot_errors[picked] = _PILOT_ERRORS[pick(odds.pilot_errors[reasons], chances[3])]
        windows = draw_windows(keys, links, self._cycles)
        tilts.tilt(links, windows, keys, self._spans[spans], fades, pilot_errors)
        return windows

    def weigh(self, windows: Floats, rows: Ints) -> tuple[Floats, Odds]:
        """The weights of some windows, and for each the choices that probably made it."""
        odds, chances, count = self._odds, self._chances[rows], self._depths.shape[2]
        depths = np.concatenate([self._depths[rows], self._shift_depths[rows]], axis=2)
        of_depths, of_pilot_errors = tilts.ratios(
            self._links, windows, rows, self._spans, depths, self._covers, _PILOT_ERRORS
        )
        of_fades = of_depths[..., :count].reshape(*of_pilot_errors.shape[:3], -1)
        of_shifts = of_depths[:, :, 0, 0, count:]
        # Axes: rows, devices, spans, reasons.
        faded, misled = of_fades @ odds.fades.T, of_pilot_errors @ odds.pilot_errors.T
        prior = (chances[..., None] * self._reasons[rows])[:, :, None] * odds.spans.T
        picked = (prior * faded * misled).sum(axis=(2, 3))
        devices = (1 - chances[..., None]) * of_shifts + picked[..., None]
        logs = np.log(devices).sum(axis=1).clip(max=2 * tilts.MOST_LOG_RATIO)
        shifts = (1 - PLAIN_SHARE) * odds.shifts * np.exp(logs)
        weights = 1 / (PLAIN_SHARE + shifts.sum(axis=1))

        shifts *= weights[:, None]
        prior *= (shifts[:, None] / devices).sum(axis=2)[..., None, None]

        def summed(others: Floats, own: Floats) -> Floats:
            flat_others = (prior * others).reshape(len(rows), -1, len(_REASONS))
            return flat_others.swapaxes(1, 2) @ own.reshape(len(rows), -1, own.shape[-1])

        return weights, Odds(
            (prior * faded * misled).sum(axis=1).swapaxes(1, 2),
            summed(misled, of_fades) * odds.fades,
            summed(faded, of_pilot_errors) * odds.pilot_errors,
            shifts,
        )
