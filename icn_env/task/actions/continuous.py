"""The action modes with Box spaces. Pilot lengths come last, and apply to the next cycle."""

import numpy as np
from gymnasium import spaces

from icn_env.base import LEAST_BACKOFF, MOST_BACKOFF, Floats, Floats32
from icn_env.config import Scenario
from icn_env.core import Decision, Estimates
from icn_env.decision import efficiencies, fill_by_margin, write_efficiencies, write_margin_units
from icn_env.numerics import LN2, flat, kernel, kernel_in_place
from icn_env.task.actions import scales
from icn_env.task.actions.scales import decode_backoff, decode_pilots, shrink_to_budget

LOG_MARGIN_PER_UNIT = 2.0


def _box(size: int) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (size,), np.float32)


@kernel_in_place
def decode_backoffs(
    actions: Floats, s: Floats, usual: float, scale: Floats, rates: Floats, pilots: Floats
) -> None:
    """Actions hold one backoff for all devices or one for each, and then one pilot length."""
    write_efficiencies(s, flat(rates))
    for row in range(len(actions)):
        own, wanted = rates[row], actions[row]
        pilots[row] = decode_pilots(wanted[-1], scale)
        if len(wanted) > 2:
            for device in range(len(own)):
                own[device] *= decode_backoff(wanted[device], usual)
        else:
            backoff = decode_backoff(wanted[0], usual)
            for device in range(len(own)):
                own[device] *= backoff


class Backoff:
    """One backoff for all devices, and one pilot length. Zero is `vr`."""

    def __init__(self, scenario: Scenario) -> None:
        self.space = _box(2)
        self._scale = scales.pilot_scale(scenario, per_device=False)

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        shape = estimates.pilots.shape
        rates, pilots = np.empty(shape), np.empty(shape)
        usual = estimates.scenario.backoff
        decode_backoffs(actions, estimates.estimated_snr, usual, self._scale, rates, pilots)
        return Decision(rates, pilots)

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        backoffs = self._backoffs(rates, efficiencies(estimates.estimated_snr), estimates)
        columns = (
            scales.encode_backoff(backoffs, estimates.scenario.backoff),
            scales.encode_pilots(pilots[:, :1], self._scale),
        )
        return np.hstack(columns, dtype=np.float32)

    def _backoffs(self, rates: Floats, efficiency: Floats, estimates: Estimates) -> Floats:
        return rates.sum(axis=1, keepdims=True) / efficiency.sum(axis=1, keepdims=True)


class Rates(Backoff):
    """A backoff for each device, and one pilot length. Zero is `vr`."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.space = _box(scenario.devices + 1)

    def _backoffs(self, rates: Floats, efficiency: Floats, estimates: Estimates) -> Floats:
        """Where the range holds a device back, the others make up its airtime."""
        bits, backoffs = estimates.scenario.payload_bits, rates / efficiency
        allowed = np.maximum((bits / rates).sum(axis=1), estimates.data_symbols)
        for _ in range(10):
            held = backoffs >= MOST_BACKOFF
            times = bits / (backoffs.clip(LEAST_BACKOFF, MOST_BACKOFF) * efficiency)
            room = np.maximum(allowed - (times * held).sum(axis=1), 1e-9)
            factor = np.maximum((times * ~held).sum(axis=1) / room, 1)
            if factor.max() < 1 + 1e-9:
                break
            backoffs = np.minimum(backoffs * factor[:, None], MOST_BACKOFF)
        return backoffs


@kernel
def _decode_margins(actions: Floats, scale: Floats, budget: int) -> tuple[Floats, Floats]:
    devices = actions.shape[1] // 2
    log_scales, pilots = np.empty((len(actions), devices)), np.empty((len(actions), devices))
    for row in range(len(actions)):
        for device in range(devices):
            log_scales[row, device] = LOG_MARGIN_PER_UNIT * actions[row, device]
            pilots[row, device] = decode_pilots(actions[row, devices + device], scale)
        shrink_to_budget(pilots[row], 1.0 - scale[0], budget)
    return log_scales, pilots


def margin_rates(estimates: Estimates, log_scales: Floats) -> Floats:
    scenario = estimates.scenario
    return fill_by_margin(
        estimates.estimated_snr, estimates.error_power, log_scales, scenario.payload_bits,
        estimates.data_symbols, scenario.rate_table,
    )  # fmt: skip


class Margin:
    """A margin for each device, then a pilot length for each. Zero is `equal-margin`.

    Device d requires the SNR M·exp(−m·k·e^(2·action)), and m makes the packets fill the phase.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.space = _box(2 * scenario.devices)
        self._scale = scales.pilot_scale(scenario, per_device=True)
        self._budget = scales.pilot_budget(scenario)

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        log_scales, pilots = _decode_margins(actions, self._scale, self._budget)
        return Decision(margin_rates(estimates, log_scales), pilots)

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        logs = np.log(np.maximum(abs(margins(rates, estimates)), 1e-3))
        # Only ratios count. If they span too much, keep the small margins, which hold the risk.
        least, most = logs.min(axis=1, keepdims=True), logs.max(axis=1, keepdims=True)
        centre = np.minimum((least + most) / 2, least + LOG_MARGIN_PER_UNIT)
        actions = ((logs - centre) / LOG_MARGIN_PER_UNIT).clip(-1, 1).round(5)
        return np.hstack([actions, scales.encode_pilots(pilots, self._scale)], dtype=np.float32)


class RobustMargins(Margin):
    """`Margin`, on the estimates aged by the allowance. Zero is `robust-margin`."""

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        return super().decode(actions, estimates.aged())

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        return super().encode(rates, pilots, estimates.aged())


class AdaptiveMargins(Margin):
    """`Margin`, on the forecast from past estimates. Zero is `adaptive-margin`."""

    def decode(self, actions: Floats, estimates: Estimates) -> Decision:
        return super().decode(actions, estimates.forecast())

    def encode(self, rates: Floats, pilots: Floats, estimates: Estimates) -> Floats32:
        return super().encode(rates, pilots, estimates.forecast())


def margins(rates: Floats, estimates: Estimates) -> Floats:
    """ln(M/required SNR)/k of each device: its margin in units of its own uncertainty."""
    log_means, units = np.empty_like(rates), np.empty_like(rates)
    for row, (s, v) in enumerate(zip(estimates.estimated_snr, estimates.error_power, strict=True)):
        write_margin_units(s, v, log_means[row], units[row])
    nats = rates * LN2
    return (log_means - nats - np.log(-np.expm1(-nats))) / units
