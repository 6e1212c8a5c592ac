"""Everything that a batch of networks carries from one moment to the next."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from icn_env.base import Floats, Ints, Keys
from icn_env.config import Scenario


@dataclass(eq=False)
class State:
    """Shapes are in networks N, devices D, APs A, sub-bands K and antennas M."""

    seeds: Keys
    """(N,) Each network's episodes are numbered under its seed."""
    episodes: Ints
    """(N,) Begun since the seed was set."""
    keys: Keys
    """(N,) Of the running episode; every draw is a hash under it."""
    cycles: Ints
    """(N,) The running cycle's number, or −1 before the first."""
    layout_weights: Floats
    """(N,) The likelihood weight of the episode's layout."""
    weights: Floats
    """(N,) The likelihood weight of the running cycle, with the layout's."""
    pilots: Floats
    """(N, D)"""
    next_pilots: Floats
    """(N, D)"""
    data_symbols: Floats
    """(N,)"""
    missed: Ints
    """(N, D) Each device's run of misses before this cycle. Zero without a survival time."""
    next_missed: Ints
    """(N, D) The same after this cycle."""
    focus: Ints
    """(N,) The device that stress picks most often, or −1 for none in particular."""
    link_gain: Floats
    """(N, D, A) g of the link conditions. It and the next three are empty where there are none."""
    noise: Floats
    """(N, D) n of the link conditions."""
    reported_noise: Floats
    """(N, D) The same in the cycle before."""
    clock: Ints
    """(N,) The link conditions' cycle. It goes on where a sampler starts `cycles` again."""
    conditions: dict[str, np.ndarray]
    """What the link conditions remember."""
    mean_snr: Floats
    """(N, D, A) ρ, times M. Like s and v, it is divided by any coding gap."""
    estimated_snr: Floats
    """(N, D, A) s"""
    error_power: Floats
    """(N, D, A) v"""
    mean_estimate: Floats
    """(N, D, A) The mean of s."""
    ageing: Floats
    """(N, D, A) ε where the channel ages, and otherwise empty. No policy sees it."""
    channel_memory: np.ndarray
    """(N, ...) Whatever else the channel carries. One that needs it sets it as it is made."""
    branch_snr: Floats
    """(N, K, M, A, D) Each branch's s. It and the next two are empty unless a channel sets them."""
    branch_error: Floats
    """(N, A, D) The v of each of a link's branches."""
    link_constants: Floats
    """(N, any number, A·D) What lasts for an episode. See `branches.py`."""

    @classmethod
    def blank(cls, size: int, scenario: Scenario, has_conditions: bool) -> Self:
        devices, aps = scenario.devices, scenario.aps
        per_device, per_link = (size, devices), (size, devices, aps)
        return cls(
            seeds=np.random.SeedSequence().generate_state(size, np.uint64).astype(np.uint64),
            episodes=np.zeros(size, np.int64),
            keys=np.zeros(size, np.uint64),
            cycles=np.full(size, -1),
            layout_weights=np.ones(size),
            weights=np.ones(size),
            pilots=np.zeros(per_device),
            next_pilots=np.zeros(per_device),
            data_symbols=np.zeros(size),
            missed=np.zeros(per_device, np.int64),
            next_missed=np.zeros(per_device, np.int64),
            focus=np.full(size, -1),
            link_gain=np.ones((size * has_conditions, devices, aps)),
            noise=np.ones((size * has_conditions, devices)),
            reported_noise=np.ones((size * has_conditions, devices)),
            clock=np.full(size * has_conditions, -1),
            conditions={},
            mean_snr=np.zeros(per_link),
            estimated_snr=np.zeros(per_link),
            error_power=np.zeros(per_link),
            mean_estimate=np.zeros(per_link),
            ageing=np.zeros(per_link if scenario.ages else (0, devices, aps)),
            channel_memory=np.zeros((size, 0)),
            branch_snr=np.zeros((0, 1, 1, aps, devices)),
            branch_error=np.zeros((0, aps, devices)),
            link_constants=np.zeros((0, 0, aps * devices)),
        )

    def reported_gains(self, rows: Ints) -> Floats:
        """g/n as the controller knows it, (rows, D, A); empty without link conditions."""
        if not len(self.noise):
            return self.link_gain
        return self.link_gain[rows] / self.reported_noise[rows, :, None]

    def save(self) -> Self:
        return copy.deepcopy(self)

    def restore(self, saved: object, names: Iterable[str] | None = None) -> None:
        """In place, so that whoever holds one of the arrays sees the change."""
        for name in names or vars(self):
            if name == "conditions":
                for key, array in self.conditions.items():
                    array[...] = vars(saved)[name][key]
            else:
                vars(self)[name][...] = vars(saved)[name]
