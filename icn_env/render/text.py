"""A frame as terminal text."""

import numpy as np

from icn_env.render.scene import Scene, severity

_WIDTH, _HEIGHT = 60, 16
_MARKS = ("\x1b[32m.", "\x1b[33mo", "\x1b[31mO")
_PLAIN = "\x1b[0m"


def as_text(scene: Scene) -> str:
    floor = [[" "] * _WIDTH for _ in range(_HEIGHT)]

    def put(point: np.ndarray, mark: str) -> None:
        floor[round((1 - point[1]) * (_HEIGHT - 1))][round(point[0] * (_WIDTH - 1))] = mark + _PLAIN

    devices, aps = scene.places()
    for point in aps:
        put(point, "\x1b[1;34mA")
    for device in np.argsort(scene.device_risk):
        level = int(np.searchsorted([1e-9, 1e-4], scene.device_risk[device]))
        put(devices[device], _MARKS[level])
    for chosen, mark in (
        (scene.blocked is not None and scene.blocked.any(axis=1), "\x1b[1mb"),
        (scene.hit is not None and scene.hit, "\x1b[1;35m*"),
        (scene.skipped, "\x1b[2ms"),
        (scene.urgent, "\x1b[1;35m!"),
        (scene.failed, "\x1b[1;31mX"),
    ):
        for point in devices[np.flatnonzero(chosen)]:
            put(point, mark)

    ends = np.cumsum([scene.overhead, scene.pilots.sum(), scene.airtimes.sum()])
    ends /= scene.scenario.cycle_symbols
    overhead, pilots, used = (round(min(end, 1.2) * 50) for end in ends)
    timeline = (" " * overhead + "p" * (pilots - overhead) + "=" * (used - pilots)).ljust(50)
    recent = "".join("_.:-=+*#"[round(7 * level)] for level in severity(list(scene.risks)))
    border = "+" + "-" * _WIDTH + "+"
    lines = [
        scene.status,
        scene.caption,
        border,
        *("|" + "".join(row) + "|" for row in floor),
        border,
    ]
    marks = "risk: . < 1e-9   o < 1e-4   O above" if scene.has_risk else ". device"
    scale = "risk from _ 1e-12 to # 1" if scene.has_risk else "# outage"
    lines.append(f"A access point   {marks}   X failed")
    if scene.scenario.survival_cycles:
        lines.append("s skipped   ! must not miss again")
    if scene.scenario.sources:
        lines.append("* hit by interference   b has a blocked link")
    lines += [
        f"cycle   {timeline[:50]}|{timeline[50:]} {min(ends[2], 99):.0%}",
        "        p pilots   = data   | deadline",
        f"recent  {recent} ({scale})",
    ]
    return "\n".join(lines) + "\n"
