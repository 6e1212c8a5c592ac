"""Frames for a person: in a window where there is a screen, and otherwise as text."""

from typing import Any

from matplotlib import pyplot

from icn_env.render.picture import SIZE, as_picture
from icn_env.render.scene import Scene
from icn_env.render.text import as_text


class Window:
    def __init__(self) -> None:
        self._figure = pyplot.figure("icn-env", (SIZE[0] / 100, SIZE[1] / 100))
        self._image: Any = None

    def show(self, scene: Scene, seconds: float) -> None:
        if self._figure.canvas.required_interactive_framework is None:
            print(as_text(scene))
            return
        if self._image is None:
            axes = self._figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._image = axes.imshow(as_picture(scene))
        self._image.set_data(as_picture(scene))
        pyplot.pause(seconds)

    def close(self) -> None:
        pyplot.close(self._figure)
