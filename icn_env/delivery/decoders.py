"""The data phase of a batch, with the decoder that suits its channel.

A decoder gives each served device's risk and whether it fails. Its arrays travel to the kernels as
one bundle, since handing them over one by one would be a quarter of a single network's step.
"""

from abc import ABC, abstractmethod

import numpy as np

from icn_env.base import Flags, Floats, Ints
from icn_env.config import Scenario
from icn_env.delivery import flat, known, subbands
from icn_env.delivery.outcome import DataPhase, Results, conclude, send
from icn_env.delivery.risk.bounds import Coding, coding_of
from icn_env.numerics import BranchLaw, Bundled, Law, contents_of, kernel


@kernel
def _send(rates: Floats, served: Flags, bundle: object) -> None:
    send(rates, served, *contents_of(bundle))


@kernel
def _conclude(served: Flags, bundle: object) -> None:
    conclude(served, *contents_of(bundle))


@kernel
def _decode_flat(served: Flags, bundle: object) -> None:
    flat.decode_flat(served, *contents_of(bundle))


@kernel
def _decode_subbands(served: Flags, bundle: object) -> None:
    subbands.decode(served, *contents_of(bundle))


@kernel
def _decode_known(served: Flags, bundle: object) -> None:
    known.decode_known(served, *contents_of(bundle))


class Decoder(ABC):
    def __init__(self, own: tuple, coding: Coding, phase: DataPhase, out: Results) -> None:
        self.coding, self._own, self._phase, self._out = coding, own, phase, out
        self._wanted, self._around = np.ones(3, bool), Bundled((phase, out))
        self.neglect_below(coding.negligible)

    def want(self, all_device_risks: bool, failures: bool = True, risks: bool = True) -> None:
        """Parts of an outcome that cost time, and that some callers do without.

        Without `all_device_risks`, those of devices that may miss this cycle are left out, and so
        are those that could add nothing to a nearly certain outage. Without a survival time, so may
        be failures after a network's first. Without `failures`, no device fails. Without
        `risks`, any risk may be left at zero.
        """
        self._wanted[:] = all_device_risks, failures, risks

    def neglect_below(self, exponent: float) -> None:
        """A risk below e^−exponent counts as zero."""
        self.coding = self.coding._replace(negligible=exponent)
        self.arguments = Bundled((*self._own, self.coding, self._wanted, self._phase, self._out))

    def send(self, rates: Floats, served: Flags) -> None:
        _send(rates, served, self._around.bundle)

    @abstractmethod
    def decode(self, served: Flags) -> None: ...

    def conclude(self, served: Flags) -> None:
        _conclude(served, self._around.bundle)

    def failure_probability(self, devices: Ints) -> Floats:
        """That one served device of each network fails to decode, however small it is."""
        return self._out.device_risk[np.arange(len(devices)), devices]


class _Flat(Decoder):
    def decode(self, served: Flags) -> None:
        _decode_flat(served, self.arguments.bundle)

    def failure_probability(self, devices: Ints) -> Floats:
        law, out, bits = self._own[0], np.ones(len(devices)), self._phase.bits
        flat.write_failure_chances(law, bits, self._out.rates, self.coding, devices, out)
        return out


class _OverSubbands(Decoder):
    def decode(self, served: Flags) -> None:
        _decode_subbands(served, self.arguments.bundle)

    def failure_probability(self, devices: Ints) -> Floats:
        (law, _, scratch), out = self._own, np.ones(len(devices))
        bits, rates = self._phase.bits, self._out.rates
        subbands.write_failure_chances(law, bits, rates, self.coding.short, scratch, devices, out)
        return out


class _Known(Decoder):
    def decode(self, served: Flags) -> None:
        _decode_known(served, self.arguments.bundle)


def make_decoder(
    scenario: Scenario,
    laws: tuple[Law | BranchLaw, Law | BranchLaw] | Floats,
    ages: bool,
    phase: DataPhase,
    out: Results,
) -> Decoder:
    """`laws` are those of the risk and of the outcomes, or else the SNRs that the data meet."""
    coding, size = coding_of(scenario, ages or scenario.subband_count > 1), len(phase.keys)
    if isinstance(laws, np.ndarray):
        return _Known((laws, np.zeros((5, scenario.devices))), coding, phase, out)
    if scenario.subband_count > 1:
        return _OverSubbands((*laws, subbands.scratch_for(size, scenario)), coding, phase, out)
    return _Flat((*laws, *flat.block_bits_and_scratch(size, scenario)), coding, phase, out)
