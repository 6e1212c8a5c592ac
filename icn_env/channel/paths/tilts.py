"""Two ways to tilt one device towards failure over a span of cycles, and how likely they make it.

A **fade** conditions branches on having been seen at zero at the data's instants, through noise of
power 1/`depth`. Its density over the plain one is exp(−depth·Σ SNR), normalised. It takes each
sub-band with the chance `cover`.

A **pilot error** lets the pilots mislead. Their error is what they hear, less what the data's fades
explain. Its variance is multiplied: by `aligned` in the one complex direction that changes capacity
most, or by `overall` in all. The error is independent of the data's fades, so the ratios multiply.
"""

import math

import numpy as np

from icn_env.base import Floats, Ints, Keys
from icn_env.channel.paths.window import Links, Span, dot, span_of
from icn_env.numerics import clamp, draws, exp, kernel, kernel_in_place, kernel_inline, log

MOST_LOG_RATIO = 345.0
"""Of either tilt, so that their product is finite. Outages of e^−345 are never resolved."""
_MOST_RATIO = math.exp(MOST_LOG_RATIO)


@kernel_inline
def _read(weights: Floats, own: Floats, part: int, link: int) -> float:
    total = 0.0
    for place in range(len(weights)):
        total += weights[place] * own[place, part, link]
    return total


@kernel_inline
def _add(weights: Floats, amount: float, own: Floats, part: int, link: int) -> None:
    for place in range(len(weights)):
        own[place, part, link] += amount * weights[place]


@kernel_in_place
def _data(
    links: Links, span: Span, own: Floats, row: int, link: int, part: int, index: int
) -> float:
    steady = links.steady[row, link] * span.steady[index] * (1 - part)
    return steady + links.amplitude[row, link] * _read(span.rows[index], own, part, link)


@kernel_in_place
def _fade(
    links: Links, span: Span, band: Floats, row: int, device: int, depth: float, key: np.uint64
) -> None:
    """`band` has the draws of one sub-band's antennas."""
    count = 0
    for link in range(device, band.shape[-1], links.devices):
        amplitude = links.amplitude[row, link]
        for own in band:
            for index in range(len(span.powers)):
                gain = amplitude / (amplitude**2 * span.powers[index] + 1.0 / depth)
                noise, count = draws.complex_normal(key, count), count + 1
                for part in range(2):
                    seen = _data(links, span, own, row, link, part, index)
                    seen += noise[part] / math.sqrt(depth)
                    _add(span.rows[index], -gain * seen, own, part, link)


@kernel_in_place
def _summed_snr(links: Links, span: Span, band: Floats, row: int, device: int) -> float:
    total = 0.0
    for link in range(device, band.shape[-1], links.devices):
        for own in band:
            for index in range(len(span.powers)):
                for part in range(2):
                    total += _data(links, span, own, row, link, part, index) ** 2
    return total


@kernel_in_place
def _write_log_chances(
    links: Links, span: Span, row: int, device: int, depths: Floats, out: Floats
) -> None:
    """ln E[exp(−depth·Σ SNR)] in one sub-band: about the chance that plain draws fade so far."""
    out[:] = 0.0
    for link in range(device, links.steady.shape[1], links.devices):
        for cycle in range(len(span.powers)):
            scattered = links.amplitude[row, link] ** 2 * span.powers[cycle]
            steady = (links.steady[row, link] * span.steady[cycle]) ** 2
            for index in range(len(depths)):
                factor = 1.0 + depths[index] * scattered
                out[index] -= links.antennas * (log(factor) + depths[index] * steady / factor)


@kernel_inline
def _read_complex(weights: Floats, own: Floats, link: int) -> complex:
    return complex(_read(weights, own, 0, link), _read(weights, own, 1, link))


@kernel_in_place
def _error(links: Links, span: Span, own: Floats, row: int, link: int) -> complex:
    noise = 0j
    for place in span.noises:
        noise += complex(own[place, 0, link], own[place, 1, link])
    unexplained = _read_complex(span.unexplained, own, link)
    return links.amplitude[row, link] * unexplained + math.sqrt(links.noise) * noise


@kernel_in_place
def _move(links: Links, span: Span, own: Floats, row: int, link: int, step: complex) -> None:
    """Add to one branch's error `step` times its variance."""
    for part, amount in enumerate((step.real, step.imag)):
        _add(span.unexplained, amount * links.amplitude[row, link], own, part, link)
        for place in span.noises:
            own[place, part, link] += amount * math.sqrt(links.noise)


@kernel_in_place
def _errors(
    links: Links, span: Span, window: Floats, row: int, device: int, along: complex, growth: float
) -> tuple[complex, float, float]:
    """Over a device's branches: Σ gradient*·error, its plain variance, and Σ |error|²/variance.

    Each error then moves by `along` times its covariance with that sum, and by `growth` of itself.
    """
    cycles, unexplained = len(span.powers), dot(span.unexplained, span.unexplained)
    aligned, spread, energy = 0j, 1e-300, 0.0
    for band in window:
        slope = 1.0
        if len(window) > 1:
            slope /= cycles + _summed_snr(links, span, band, row, device)
        for link in range(device, window.shape[-1], links.devices):
            amplitude, steady = links.amplitude[row, link], cycles * links.steady[row, link]
            variance = amplitude**2 * unexplained + cycles * links.noise
            for own in band:
                gradient = slope * (steady + amplitude * _read_complex(span.explained, own, link))
                error = _error(links, span, own, row, link)
                aligned += gradient.conjugate() * error
                spread += (gradient.real**2 + gradient.imag**2) * variance
                energy += (error.real**2 + error.imag**2) / variance
                if growth or along != 0j:
                    _move(links, span, own, row, link, along * gradient + growth / variance * error)
    return aligned, spread, energy


@kernel
def tilt(
    links: Links, windows: Floats, keys: Keys, ends: Ints, fades: Floats, pilot_errors: Floats
) -> None:
    """Change plain draws. For each episode and device there are a span's two `ends`, a fade's depth
    and cover, and a pilot error's two factors, of which at least one is 1."""
    for row in range(len(windows)):
        key, window = draws.stream(keys[row], 1, draws.PATH), windows[row]
        for device in range(links.devices):
            depth, cover = fades[row, device, 0], fades[row, device, 1]
            aligned, overall = (
                math.sqrt(pilot_errors[row, device, 0]) - 1,
                math.sqrt(pilot_errors[row, device, 1]) - 1,
            )
            if not (depth or aligned or overall):
                continue
            latest, earliest = ends[row, device, 0], ends[row, device, 1]
            span = span_of(links.motion[row, :, device], latest, earliest, window.shape[2])
            for index, band in enumerate(window):
                own = draws.child(draws.child(key, device), index)
                if depth and draws.uniform(own, 0) < cover:
                    _fade(links, span, band, row, device, depth, draws.child(own, 1))
            if aligned or overall:
                error, spread, _ = _errors(links, span, window, row, device, 0j, 0.0)
                _errors(links, span, window, row, device, aligned * error / spread, overall)


@kernel_inline
def _ratio(log_ratio: float) -> float:
    return exp(clamp(log_ratio, -MOST_LOG_RATIO, MOST_LOG_RATIO))


@kernel_in_place
def _take_in_band(snr: float, depths: Floats, covers: Floats, work: Floats, out: Floats) -> None:
    """Multiply each fade's ratio by one sub-band's part. `work[0]` has the log chances."""
    log_chances, faded = work[0], work[1]
    for index in range(len(depths)):
        faded[index] = _ratio(-depths[index] * snr - log_chances[index])
    for number, cover in enumerate(covers):
        own = out[number]
        for index in range(len(depths)):
            own[index] = clamp(
                own[index] * (1.0 - cover + cover * faded[index]), 1 / _MOST_RATIO, _MOST_RATIO
            )


@kernel
def ratios(
    links: Links,
    windows: Floats,
    rows: Ints,
    spans: Ints,
    depths: Floats,
    covers: Floats,
    pilot_errors: Floats,
) -> tuple[Floats, Floats]:
    """For some rows, the density of each fade and pilot error over the plain one.

    `depths` is (rows, D, any). The results are (rows, D, spans, covers, depths) and
    (rows, D, spans, pilot errors).
    """
    shape, work = (len(rows), links.devices, len(spans)), np.empty((2, depths.shape[2]))
    of_fades, of_pilot_errors = (
        np.ones((*shape, len(covers), depths.shape[2])),
        np.empty((*shape, len(pilot_errors))),
    )
    for place, device, number in np.ndindex(shape):
        row, window = int(rows[place]), windows[rows[place]]
        latest, earliest = spans[number, 0], spans[number, 1]
        span = span_of(links.motion[row, :, device], latest, earliest, window.shape[2])
        _write_log_chances(links, span, row, device, depths[place, device], work[0])
        for band in window:
            snr = _summed_snr(links, span, band, row, device)
            _take_in_band(snr, depths[place, device], covers, work, of_fades[place, device, number])
        error, spread, energy = _errors(links, span, window, row, device, 0j, 0.0)
        count = links.steady.shape[1] // links.devices * links.subbands * links.antennas
        for index, (aligned, overall) in enumerate(pilot_errors):
            log_ratio = abs(error) ** 2 / spread * (1 - 1 / aligned) - log(aligned)
            log_ratio += energy * (1 - 1 / overall) - count * log(overall)
            of_pilot_errors[place, device, number, index] = _ratio(log_ratio)
    return of_fades, of_pilot_errors


@kernel
def suspicions(links: Links, cycles: int, count: int, depths: Floats) -> Floats:
    """For each device: the log chance of a fade to its own depth over the last `cycles`, and in the
    last one; and the share of the pilots' fade that the data's does not explain. (3, N, D)"""
    out = np.empty((3, len(links.steady), links.devices))
    for row, device in np.ndindex(out.shape[1:]):
        for index, earliest in enumerate((cycles - 1, 0)):
            span = span_of(links.motion[row, :, device], 0, earliest, count)
            own = slice(device, device + 1)
            _write_log_chances(links, span, row, device, depths[own], out[index, row, own])
        out[2, row, device] = dot(span.unexplained, span.unexplained)
    return out
