"""From a survey's numbers to levels in dB, with markers removed and implausible values refused."""

from collections.abc import Callable

import numpy as np

from icn_env.base import Flags, Floats, Record, number
from icn_env.survey.advice import Doubt
from icn_env.survey.units import Unit

HIGH_MARKERS = (127, 255, 999, 9999, 99999, 32767, 65535)
_MOST_MARKERS = 12


def _numbers(options: Record, name: str) -> list[float]:
    given = np.atleast_1d(np.array(options.get(name, []), object))
    return [number(f"links_{name}", each, -1e12, 1e12) for each in given]


def _listed(values: Floats | list[float]) -> list[float]:
    return [int(x) if x % 1 == 0 else x for x in np.unique(values).tolist() if np.isfinite(x)]


class Markers:
    """Which numbers mean no link. `sample` settles those that could also be readings."""

    def __init__(self, unit: Unit, options: Record, sample: Floats) -> None:
        self._unit, self._usual = unit, "no_link" not in options and not unit.linear
        self._also = _numbers(options, "also_no_link")
        self._listed, self._unsure = _numbers(options, "no_link") + self._also, list[float]()
        if self._usual:
            self._listed += HIGH_MARKERS[unit.sign < 0 or unit.kind == "gain" :]
            others = sample[~self._missing(sample) & (sample != 100)]
            if unit.sign > 0 and (unit.kind != "snr" or not len(others) or others.max() < 80):
                self._listed.append(100)
            hundreds, counts = (sample == 100).sum(), np.unique(others, return_counts=True)[1]
            self._unsure += [100] if hundreds > 3 * counts.max(initial=1) else []
            self._unsure += [0] if unit.kind == "power" else []
        self._filler, self._fillers = self._find_filler(sample[~self._missing(sample)]), 0

    def _missing(self, values: Floats) -> Flags:
        missing = np.isnan(values) | np.isneginf(values) | np.isin(values, self._listed)
        return missing | np.isneginf(self._unit.to_db(values)) | (self._usual & (values <= -200))

    def _find_filler(self, values: Floats) -> float | None:
        """The weakest value, if it recurs as only a logger's "not heard" would."""
        distinct, counts = np.unique(values, return_counts=True)
        levels = self._unit.to_db(distinct)
        if len(distinct) < 3 or not np.isfinite(levels).all():
            return None
        weakest = levels.argmin()
        near = counts[(levels > levels[weakest]) & (levels < levels[weakest] + 6)]
        enough = max(3, 0.01 * len(values), 4 * near.max(initial=0))
        return float(distinct[weakest]) if counts[weakest] >= enough else None

    def doubts(self) -> list[Doubt]:
        if self._filler is None:
            return []
        problem = (
            f"{self._filler:g} is the weakest level and stands {self._fillers:,} times, like a "
            'logger\'s "not heard", which belongs in links_no_link or beside the usual markers'
        )
        return [Doubt(problem, {"also_no_link": _listed([*self._also, self._filler])})]

    def levels_db(self, values: Floats, where: Callable[[int, int], str]) -> Floats:
        """−inf where there is no link."""

        def refuse(mask: Flags, problem: str, *ideas: Record) -> Doubt:
            row, column = np.argwhere(mask)[0]
            return Doubt(f"{where(row, column)}: {values[row, column]:g} {problem}", *ideas)

        unit, missing = self._unit, self._missing(values)
        self._fillers += int((values == self._filler).sum())
        if (unsure := ~missing & np.isin(values, self._unsure)).any():
            ideas = ({"no_link": _listed(values[each])} for each in (missing | unsure, missing))
            raise refuse(unsure, "may be a reading or a marker for no link", *ideas)
        levels, (least, most) = unit.to_db(values), unit.plausible_db
        if (odd := ~missing & ~((levels >= least) & (levels <= most))).any():
            problem, markers = f"is not plausible as {unit.description}", _listed(values[odd])
            # Markers are few, and lie beyond all readings. A lost minus sign is no marker.
            if unit.name == "dbm" and ((values[odd] > 0) & (values[odd] < 100)).any():
                raise refuse(odd, f"{problem}, and may lack its minus sign", {"unit": "minus_dbm"})
            fill_a_column = np.any((odd | missing).all(axis=0) & odd.any(axis=0))
            if len(markers) > (2 if fill_a_column else _MOST_MARKERS):
                raise refuse(odd, f"{problem}, so check links_unit and links_columns")
            also = {"also_no_link": _listed(self._also + markers)}
            raise refuse(odd, f"{problem}, unless it is a marker for no link", also)
        return np.where(missing, -np.inf, levels)
