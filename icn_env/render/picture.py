"""A frame as an image. Pillow draws it in milliseconds, and needs no screen."""

import functools

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from icn_env.render.scene import DECADES, HISTORY, Scene, severity

SIZE = (720, 384)
_INK, _FAINT, _PAPER, _AP, _ALARM = "#222222", "#b8b8b8", "#f4f4f2", "#0b4f8a", "#b00020"
_URGENT = "#7b2fa0"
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


def _floor(draw: ImageDraw.ImageDraw, scene: Scene) -> None:
    _write(draw, 16, 36, scene.caption)
    draw.rectangle((16, 54, 334, 372), _PAPER, _FAINT)
    devices, aps = (points * [290, -290] + [30, 358] for points in scene.places())
    levels, least = severity(scene.device_risk), 5 if len(devices) <= 300 else 2
    skipped = scene.skipped
    for device in np.argsort(levels):
        (x, y), radius = devices[device], least + 4 * levels[device]
        _disc(draw, x, y, radius, "white" if skipped[device] else _colour(levels[device]))
    for x, y in devices[scene.urgent]:
        _ring(draw, x, y)
    for x, y in aps:
        _triangle(draw, x, y)
    for x, y in devices[scene.failed]:
        _cross(draw, x, y)


def _timeline(draw: ImageDraw.ImageDraw, scene: Scene) -> None:
    deadline = _LEFT + (_RIGHT - _LEFT) / 1.15
    shares = np.cumsum([0, scene.pilots.sum(), *scene.airtimes]) / scene.scenario.symbols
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
    y = 350 if scene.scenario.survival_cycles else 362
    _triangle(draw, _LEFT + 8, y)
    _write(draw, _LEFT + 22, y, "access point", "lm")
    _cross(draw, _LEFT + 140, y)
    _write(draw, _LEFT + 154, y, "failed to decode", "lm")
    if scene.scenario.survival_cycles:
        _disc(draw, _LEFT + 8, 371, 5, "white")
        _write(draw, _LEFT + 22, 371, "skipped", "lm")
        _ring(draw, _LEFT + 140, 371)
        _write(draw, _LEFT + 154, 371, "must not miss again", "lm")
