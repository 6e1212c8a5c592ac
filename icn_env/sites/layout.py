"""What a site draws for an episode."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from icn_env.base import Flags, Floats, InputError, Keys
from icn_env.numerics import Streams
from icn_env.sites.settings import SiteSettings

NO_LINK, STRONGEST = 1e-15, 1e13  # mean SNRs are held between these, so that every log is finite


@dataclass(frozen=True, eq=False)
class Layout:
    """The links of a batch of episodes. Arrays may leave out the batch axis if all are alike."""

    mean_snr: Floats
    """Linear, and 0 for no link, (episodes, devices, APs)."""
    device_xy_m: Floats | None = None
    """(episodes, devices, 2)"""
    ap_xy_m: Floats | None = None
    """(episodes, APs, 2)"""
    line_of_sight: Flags | None = None
    """The links that `rician_k_db` applies to, (episodes, devices, APs). None is all."""

    @property
    def clear_links(self) -> Flags:
        """`line_of_sight`, filled in."""
        return np.broadcast_to(
            True if self.line_of_sight is None else self.line_of_sight, np.shape(self.mean_snr)
        )

    def only(self, episodes: slice) -> "Layout":
        return Layout(**{name: x[episodes] for name, x in vars(self).items() if x is not None})

    @staticmethod
    def joined(batches: Sequence["Layout"]) -> "Layout":
        names = [name for name, array in vars(batches[0]).items() if array is not None]
        return Layout(**{x: np.concatenate([vars(each)[x] for each in batches]) for x in names})


@runtime_checkable
class Site(Protocol):
    """It may also have the members of `SiteTraits`."""

    def draw(self, scenario: SiteSettings, random: Streams) -> Layout: ...


def draw_layouts(scenario: SiteSettings, keys: Keys) -> Layout:
    """The checked layouts of some episodes, with a batch axis on every array."""
    return draw_layouts_from(scenario.site_model, scenario, Streams(keys))


def draw_layouts_from(site: Site, scenario: SiteSettings, random: Streams) -> Layout:
    layout, count = site.draw(scenario, random), len(random)
    if isinstance(layout, np.ndarray | list | tuple):
        layout = Layout(np.asarray(layout))
    shape = (count, scenario.devices, scenario.aps)
    snr = np.asarray(layout.mean_snr, float)
    if snr.shape not in (shape, shape[1:]) or not snr.min() >= 0:
        raise InputError(
            f"the site drew mean SNRs of shape {snr.shape}, the least being {snr.min()}; "
            f"return linear SNRs of at least 0, of shape {shape} or {shape[1:]}"
        )

    def batched(name: str) -> Floats | None:
        points = getattr(layout, name, None)
        return None if points is None else _with_batch_axis(np.asarray(points, float), count)

    held = _with_batch_axis(snr.clip(NO_LINK, STRONGEST), count)
    if (clear := getattr(layout, "line_of_sight", None)) is not None:
        clear = np.asarray(clear)
        if clear.shape not in (shape, shape[1:]) or clear.dtype != bool:
            raise InputError(
                f"the site drew line_of_sight of shape {clear.shape} and type {clear.dtype}; "
                f"return booleans of shape {shape} or {shape[1:]}"
            )
        clear = _with_batch_axis(clear, count)
    return Layout(held, batched("device_xy_m"), batched("ap_xy_m"), clear)


def _with_batch_axis(array: np.ndarray, episodes: int) -> np.ndarray:
    return array if array.ndim == 3 else array[None].repeat(episodes, axis=0)


def place(
    fixed: tuple[tuple[float, float], ...] | None,
    count: int,
    size_m: tuple[float, float],
    random: Streams,
) -> Floats:
    """(episodes, count, 2): the fixed positions if there are any, and otherwise uniform ones."""
    chances, points = random.uniform(2, count), np.empty((len(random), count, 2))
    if fixed is not None:
        points[:] = fixed
        return points
    for axis, side in enumerate(size_m):
        np.multiply(chances[:, axis], side, out=points[..., axis])
    return points


def check_positions(scenario: SiteSettings, size_m: tuple[float, float]) -> None:
    """Fixed points must lie on the floor that the other points are spread over."""
    if scenario.ap_positions_m and scenario.device_positions_m and scenario.floor_m is None:
        return
    fixed = {
        "ap_positions_m": scenario.ap_positions_m,
        "device_positions_m": scenario.device_positions_m,
    }
    for name, points in fixed.items():
        for index, (x, y) in enumerate(points or ()):
            if not (0 <= x <= size_m[0] and 0 <= y <= size_m[1]):
                raise InputError(
                    f"{name}[{index}]=[{x:g}, {y:g}] lies outside floor_m=[{size_m[0]:g}, "
                    f"{size_m[1]:g}]; move it or enlarge floor_m"
                )


def mirrored(links: Floats) -> Floats:
    """Links between devices, (episodes, devices, devices), made the same in both directions."""
    upper = np.triu(links, 1)
    return upper + upper.swapaxes(1, 2)
