"""A frame as an image. Pillow draws it in milliseconds, and needs no screen."""

import functools
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from icn_env.base import Floats
from icn_env.render.scene import DECADES, HISTORY, Scene, severity

SIZE = (720, 384)
_INK, _FAINT, _PAPER, _AP, _ALARM = "#222222", "#b8b8b8", "#f4f4f2", "#0b4f8a", "#b00020"
_URGENT, _HIT, _BLOCKED = "#7b2fa0", "#d6249f", "#555555"
_RAMP = np.array([(140, 190, 215), (250, 215, 90), (240, 130, 40), (165, 0, 38)])
_LEFT, _RIGHT = 410, 700


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def _colour(level: float) -> tuple[int, ...]:
    return tuple(int(np.interp(level, np.linspace(0, 1, len(_RAMP)), part)) for part in _RAMP.T)


def _write(
    draw: ImageDraw.ImageDraw, x: float, y: float, text: str, anchor: str = "la", size: int = 12
) -> None:
    draw.text((x, y), text, _INK, _font(size), anchor)


def as_picture(scene: Scene) -> Image.Image:
    image = Image.new("RGB", SIZE, "white")
    draw = ImageDraw.Draw(image)
    draw.text((16, 8), scene.status, _ALARM if scene.alarm else _INK, _font(16))
    _floor(draw, scene)
    _timeline(draw, scene)
    _history(draw, scene)
    _legend(draw, scene)
    return image


def _triangle(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    draw.polygon([(x, y - 8), (x - 7, y + 6), (x + 7, y + 6)], _AP, "white")


def _cross(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    for side in (-8, 8):
        draw.line([(x - 8, y - side), (x + 8, y + side)], "black", 2)


def _disc(
    draw: ImageDraw.ImageDraw, x: float, y: float, radius: float, fill: str | tuple[int, ...]
) -> None:
    draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill, "#666666")


def _ring(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    draw.ellipse((x - 9, y - 9, x + 9, y + 9), None, _URGENT, 2)


def _bolt(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    draw.line([(x + 4, y - 8), (x - 2, y), (x + 3, y), (x - 3, y + 8)], _HIT, 2)


def _dashes(draw: ImageDraw.ImageDraw, start: Floats, end: Floats) -> None:
    points = np.linspace(start, end, 2 * max(int(np.hypot(*(end - start)) / 8), 1))
    for dash in points.reshape(-1, 4):
        draw.line(dash.tolist(), _BLOCKED)


def _floor(draw: ImageDraw.ImageDraw, scene: Scene) -> None:
    _write(draw, 16, 36, scene.caption)
    draw.rectangle((16, 54, 334, 372), _PAPER, _FAINT)
    devices, aps = (points * [290, -290] + [30, 358] for points in scene.places())
    levels, least = severity(scene.device_risk), 5 if len(devices) <= 300 else 2
    skipped = scene.skipped
    for device, ap in np.argwhere(scene.blocked) if scene.blocked is not None else ():
        _dashes(draw, devices[device], aps[ap])
    for device in np.argsort(levels):
        (x, y), radius = devices[device], least + 4 * levels[device]
        _disc(draw, x, y, radius, "white" if skipped[device] else _colour(levels[device]))
    for x, y in devices[scene.urgent]:
        _ring(draw, x, y)
    for x, y in devices[scene.hit] if scene.hit is not None else ():
        _bolt(draw, x + 10, y - 4)
    for x, y in aps:
        _triangle(draw, x, y)
    for x, y in devices[scene.failed]:
        _cross(draw, x, y)


def _timeline(draw: ImageDraw.ImageDraw, scene: Scene) -> None:
    deadline = _LEFT + (_RIGHT - _LEFT) / 1.15
    shares = (
        np.cumsum([scene.overhead, scene.pilots.sum(), *scene.airtimes])
        / scene.scenario.cycle_symbols
    )
    edges = np.minimum(_LEFT + shares * (deadline - _LEFT), _RIGHT)
    used = f"{shares[-1]:.0%}" if shares[-1] < 10 else "over 1000%"
    _write(draw, _LEFT, 36, f"Cycle: pilots, then each device's airtime ({used})")
    draw.rectangle((_LEFT, 60, deadline, 96), _PAPER, _FAINT)
    colours: list[str | tuple[int, ...]] = ["#777777", *map(_colour, severity(scene.device_risk))]
    for start, end, colour in zip(edges, edges[1:], colours, strict=False):
        if end > start:
            draw.rectangle((start, 60, end, 96), colour)
            if end - start > 2.5:
                draw.line([(start, 60), (start, 96)], "white")
    draw.line([(deadline, 54), (deadline, 102)], _ALARM, 2)
    _write(draw, _LEFT, 104, "0")
    _write(draw, deadline, 104, f"deadline {scene.scenario.cycle_ms:g} ms", "ma")


def _history(draw: ImageDraw.ImageDraw, scene: Scene) -> None:
    top, bottom, width = 160, 290, (_RIGHT - _LEFT) / HISTORY
    title = "Risk of" if scene.has_risk else "Outages, with no risk formula, in"
    _write(draw, _LEFT, 136, f"{title} the last {HISTORY} cycles")
    for decade in range(0, DECADES + 1, 3):
        y = top + (bottom - top) * decade / DECADES
        draw.line([(_LEFT, y), (_RIGHT, y)], "#dddddd")
        _write(draw, _LEFT - 6, y, f"1e-{decade}" if decade else "1", "rm")
    for index, level in enumerate(severity(list(scene.risks))):
        x = _LEFT + index * width
        draw.rectangle(
            (x, bottom - 1 - level * (bottom - top - 1), x + width - 2, bottom), _colour(level)
        )


def _legend(draw: ImageDraw.ImageDraw, scene: Scene) -> None:
    for x in range(_LEFT, _RIGHT):
        draw.line([(x, 312), (x, 322)], _colour((x - _LEFT) // 10 * 10 / (_RIGHT - _LEFT - 10)))
    _write(draw, _LEFT, 326, f"1e-{DECADES}")
    _write(draw, (_LEFT + _RIGHT) / 2, 326, "risk", "ma")
    _write(draw, _RIGHT, 326, "1", "ra")
    entries: list[tuple[Callable[[ImageDraw.ImageDraw, float, float], None], str]]
    entries = [(_triangle, "access point"), (_cross, "failed to decode")]
    if scene.scenario.survival_cycles:
        entries += [(_blank_disc, "skipped"), (_ring, "must not miss again")]
    if scene.scenario.interferers:
        entries.append((_bolt, "hit by interference"))
    if scene.scenario.blockages:
        entries.append((_short_dashes, "blocked link"))
    rows = (len(entries) + 1) // 2
    for index, (mark, text) in enumerate(entries):
        x, y = (
            _LEFT + 8 + 142 * (index % 2),
            362 + (index // 2 - (rows - 1) / 2) * 42 / max(rows, 2),
        )
        mark(draw, x, y)
        _write(draw, x + 14, y, text, "lm")


def _blank_disc(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    _disc(draw, x, y, 5, "white")


def _short_dashes(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    _dashes(draw, np.array([x - 9, y]), np.array([x + 9, y]))
