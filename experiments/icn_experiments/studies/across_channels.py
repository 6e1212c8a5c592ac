"""Outage on several channels, for policies that were made for flat Rayleigh fading."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from icn_env import Scenario
from icn_env.base import Record, Settings
from icn_env.channel import channel_traits
from icn_env.config.hall import RICIAN_SETTINGS
from icn_env.config.own_channel import OWN_CHANNEL, SMOOTH, is_smooth
from icn_env.task import EnvConfig, make_config
from icn_experiments.reporting import COLOURS, curve, headline, literal, picture, tables
from icn_experiments.studies.robustness import Level

_SUBBANDS, _TOP_SPEED_MPS = 3, 20.0
_RICIAN = {"rician_k_db": 7.0, "rician_spread_db": 8.0}  # of TR 38.901's halls
_MOTION = ("ageing_db", "top_speed_mps", "speed_mps")
_MARKERS = "osD^v<>p"


def _without(settings: Settings, names: Sequence[str]) -> Settings:
    return {name: value for name, value in settings.items() if name not in names}


def _own_and_modelled(env: str, settings: Settings) -> tuple[EnvConfig, Scenario]:
    """The user's task, and its scenario on our models, with the settings that only those take."""
    if is_smooth(settings) or not settings.keys() & {"recording", "fading"}:
        config = make_config(env, settings)
        return config, config.scenario
    config = make_config(env, _without(settings, (*_MOTION, *RICIAN_SETTINGS)))
    plain = make_config(env, _without(settings, (*OWN_CHANNEL, "delay_ms"))).scenario
    kept = {name: vars(plain)[name] for name in (*_MOTION, *RICIAN_SETTINGS)}
    delay_ms = None if plain.top_speed_mps is None else config.scenario.delay_ms
    if not channel_traits(config.scenario).has_memory:  # snapshots age as the models do
        ageing = {name: kept[name] for name in ("ageing_db", "top_speed_mps")}
        config = replace(config, scenario=config.scenario.replace(**ageing))
    return config, config.scenario.modelled().replace(**kept, delay_ms=delay_ms)


def channels_to_try(env: str, settings: Settings) -> tuple[EnvConfig, dict[str, Scenario]]:
    """The user's task, and each channel by its label, flat first.

    A setting that belongs to one channel changes that one. The others hold for all.
    """
    top_speed_mps = settings.get("top_speed_mps")
    if "ageing_db" in settings and not is_smooth(settings):  # the speeds are then only smooth's
        settings = _without(settings, ("top_speed_mps",))
    config, modelled = _own_and_modelled(env, settings)
    own = config.scenario
    if top_speed_mps is None:
        top_speed_mps = _TOP_SPEED_MPS if modelled.top_speed_mps is None else modelled.top_speed_mps
    flat = modelled.modelled().replace(subbands=None)
    if modelled.is_smooth and modelled.ageing_db is None:
        flat = flat.replace(top_speed_mps=top_speed_mps, delay_ms=modelled.delay_ms)
    steady = {name: vars(modelled)[name] for name in RICIAN_SETTINGS}
    steady = _RICIAN if modelled.rician_k_db is None else steady
    spread = f" ± {steady['rician_spread_db']:g}" if steady["rician_spread_db"] else ""
    subbands = own.subbands if own.subbands and own.subbands > 1 else _SUBBANDS
    channels = {
        "flat": flat,
        f"{subbands} sub-bands": flat.replace(subbands=subbands),
        f"Rician, K-factor {steady['rician_k_db']:g}{spread} dB": flat.replace(**steady),
        f"smooth, up to {top_speed_mps:g} m/s": flat.aged(None).replace(
            fading=SMOOTH, top_speed_mps=top_speed_mps, speed_mps=0, delay_ms=own.delay_ms
        ),
    }
    if own not in channels.values():
        channels["recording" if own.recording else "as given"] = own
    return config, channels


def channel_rows(levels: Sequence[Level]) -> list[Record]:
    """A row for each policy."""
    rows: dict[str, Record] = {}
    for level in levels:
        for each in level.results:
            row = rows.setdefault(each.policy, {"policy": each.policy})
            row[level.label] = tables.estimate(each.outage, each.ci_low, each.ci_high)
    return list(rows.values())


def plot_channels(levels: Sequence[Level], path: Path) -> None:
    by_policy = list(zip(*(level.results for level in levels), strict=True))
    places = np.arange(len(levels))
    with picture(path, size=(9, 4.8)) as [axes]:
        for index, results in enumerate(by_policy):
            x = places + 0.7 * ((index + 0.5) / len(by_policy) - 0.5)
            colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
            values = [(each.outage, each.ci_low, each.ci_high) for each in results]
            style = {"color": colour, "linestyle": "", "marker": marker, "markersize": 5}
            curve(axes, list(x), values, results[0].policy, **style)
            bounds = [np.nan if each.ci_low else each.ci_high for each in results]
            axes.plot(x, bounds, **style, markerfacecolor="none")
        for edge in places[1:] - 0.5:
            axes.axvline(edge, color=COLOURS[6], linewidth=0.5)
        axes.grid(False, axis="x")
        axes.set_xticks(places, [level.label.replace(", ", ",\n") for level in levels])
        axes.set(yscale="log", ylabel="Outage, with 95% interval", xlim=(-0.5, len(levels) - 0.5))
        if not all(each.ci_low for level in levels for each in level.results):
            axes.set_xlabel("A hollow mark is an upper bound: too few events.")
        axes.set_title(textwrap.fill(literal(headline(levels[0].results[0])), 80))
        axes.figure.legend(loc="outside right upper")
