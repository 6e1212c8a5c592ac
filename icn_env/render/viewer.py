"""Follows one network, and shows it in a render mode."""

from collections import deque
from typing import Any

import numpy as np

from icn_env.base import Record
from icn_env.core import Simulator
from icn_env.render.scene import HISTORY, Scene
from icn_env.render.text import as_text


class Viewer:
    """Keeps the cycle last played in one row of a network, and shows it on request."""

    def __init__(self, mode: str, fps: float) -> None:
        self._mode, self._fps = mode, fps
        self._scene: Scene | None = None
        self._window: Any = None

    def __getstate__(self) -> Record:
        return vars(self) | {"_window": None}

    def begin(self, network: Simulator, row: int) -> None:
        layout, _ = network.layouts(network.state.keys[row : row + 1])
        devices, aps = (
            None if xy is None else xy[0] for xy in (layout.device_xy_m, layout.ap_xy_m)
        )
        pilots, nothing = network.estimates.pilots[row].copy(), np.zeros(network.scenario.devices)
        self._scene = Scene(
            network.scenario,
            devices,
            aps,
            pilots,
            nothing,
            nothing,
            nothing > 0,
            deque(maxlen=HISTORY),
        )
        self._show()

    def record(self, network: Simulator, row: int) -> None:
        scene, outcome = self._scene, network.outcome
        assert scene is not None
        rates = outcome.rates[row]
        scene.pilots = network.estimates.pilots[row].copy()
        scene.airtimes = network.scenario.payload_bits / np.where(rates > 0, rates, np.inf)
        scene.missed = outcome.missed[row].copy() if network.scenario.survival_cycles else None
        scene.device_risk, scene.failed = (
            outcome.device_risk[row].copy(),
            outcome.device_failed[row].copy(),
        )
        scene.risks.append(float(outcome.outage_probability[row]))
        scene.overflow = bool(outcome.time_overflow[row])
        if network.scenario.interferers:
            scene.hit = network.state.noise[row] > 2
        if network.scenario.blockages:
            scene.blocked = network.state.conditions["covered"][row].copy()
        scene.cycle += 1
        self._show()

    def render(self) -> Any:
        if self._scene is None:
            raise RuntimeError("call reset() before render()")
        if self._mode == "rgb_array":
            from icn_env.render.picture import as_picture

            return np.array(as_picture(self._scene))
        return as_text(self._scene) if self._mode == "ansi" else None

    def _show(self) -> None:
        if self._mode == "human" and self._scene:
            from icn_env.render.window import Window

            self._window = self._window or Window()
            self._window.show(self._scene, 1 / self._fps)

    def close(self) -> None:
        if self._window:
            self._window.close()
            self._window = None
