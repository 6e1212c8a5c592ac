"""The rule that learns from its reports which devices interference hits."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from icn_agents.policy import Traits
from icn_agents.rules.adaptive import Adaptive
from icn_agents.rules.mixture_allocator import Cases, allocate_over_cases
from icn_env import Decision, Estimates

_STAYS, _FALLS, _RISES_AS_BEFORE, _RISES_ANEW = range(4)
# The constants were tuned on seeds that no table uses.
_PRIOR_RISES, _PRIOR_CYCLES, _NOVELTY = 1.0, 20.0, 0.5
_HIT = 0.35  # the chance that a rise gives a device the largest step that it has seen
_NEW_LEVELS_DB = np.array([0.0, 6.0, 12.0, 18.0])  # of a source not met yet, over the noise
_NEW_ODDS = np.array([0.9, 0.08, 0.017, 0.003])


@dataclass(frozen=True)
class InterferenceAware(Adaptive):
    """The least risk over four cases: the interference stays, falls away, rises by each device's
    exposure, or rises by a source that it has not met. Their odds follow the reports so far.

    It knows only whether a scenario has interferers. Without any, it is `adaptive`.
    """

    usual: ClassVar = Traits(cost_us=1.6, recalls_only=True)

    def decide(self, estimates: Estimates) -> Decision:
        if not estimates.scenario.interferers:
            return super().decide(estimates)
        estimates = self.memory.update(estimates)
        seen, scenario = estimates.forecast(), estimates.scenario
        rates = allocate_over_cases(
            seen.estimated_snr, seen.error_power, scenario.payload_bits, seen.data_symbols,
            _cases(estimates),
        )  # fmt: skip
        return Decision(rates, self._pilots(estimates))


def _cases(estimates: Estimates) -> Cases:
    outlook, report = estimates.outlook, estimates.interference
    assert outlook
    rise = (outlook.rises + _PRIOR_RISES) / (outlook.cycles + 1 + _PRIOR_CYCLES)
    fall, new = outlook.falls * (1 - rise), _NOVELTY / (_NOVELTY + outlook.rises)
    weights = np.column_stack([1 - rise - fall, fall, rise * (1 - new), rise * new])
    steps = [np.zeros_like(report), -report, outlook.exposure, outlook.exposure / 4]
    steps += [np.full_like(report, 10 ** (level / 10)) for level in _NEW_LEVELS_DB]
    log_noise = np.log1p(np.stack(steps, axis=1) / (1 + report[:, None]) + 1e-12)
    case = [_STAYS, _FALLS, _RISES_AS_BEFORE, _RISES_AS_BEFORE] + [_RISES_ANEW] * len(_NEW_ODDS)
    return Cases(weights, log_noise, np.array(case), np.array([1, 1, _HIT, 1 - _HIT, *_NEW_ODDS]))
