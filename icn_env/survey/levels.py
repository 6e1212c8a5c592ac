"""From a survey's numbers to levels in dB, with markers removed and implausible values refused."""

from collections.abc import Callable

import numpy as np

from icn_env.base import Flags, Floats, InputError, Ints, Record, number
from icn_env.survey.units import Unit

HIGH_MARKERS = (127, 255, 999, 9999, 99999, 32767, 65535)
NAME_THE_UNIT = "set links_unit, such as dbm, loss_db, snr_db, or minus_dbm if signs are left out"
_MARKER = "if it marks no link, add it to links_also_no_link"
_NEAR_DB = 6
Refusal = Callable[[int, int, str], InputError]
"""The error for a row, a column and what is wrong there."""


class Markers:
    """Which numbers mean no link. `sample` settles those that could also be readings."""

    def __init__(self, unit: Unit, options: Record, sample: Floats) -> None:
        self._unit, self._usual = unit, "no_link" not in options and not unit.linear
        stated = [name for name in ("no_link", "also_no_link") if name in options]
        self._is_stated, self._unsure = bool(stated), list[float]()
        self._listed = [
            number(f"links_{name}", each, -1e12, 1e12)
            for name in stated
            for each in np.atleast_1d(np.array(options[name], object))
        ]
        if self._usual:
            self._listed += HIGH_MARKERS[unit.sign < 0 or unit.kind == "gain" :]
            others = sample[~self._missing(sample) & (sample != 100)]
            if unit.sign > 0 and (unit.kind != "snr" or not len(others) or others.max() < 80):
                self._listed.append(100)
            hundreds, counts = (sample == 100).sum(), np.unique(others, return_counts=True)[1]
            self._unsure += [100] if hundreds > 3 * counts.max(initial=1) else []
            self._unsure += [0] if unit.kind == "power" else []

    def _missing(self, values: Floats) -> Flags:
        missing = np.isnan(values) | np.isneginf(values) | np.isin(values, self._listed)
        return missing | np.isneginf(self._unit.to_db(values)) | (self._usual & (values <= -200))

    def levels_db(self, values: Floats, refusal: Refusal) -> Floats:
        """−inf where there is no link."""
        unit, missing = self._unit, self._missing(values)
        levels, (least, most) = unit.to_db(values), unit.plausible_db
        for row, column in np.argwhere(~missing & np.isin(values, self._unsure))[:1]:
            problem = f"{values[row, column]:g} may be a reading or a marker; {_MARKER}"
            raise refusal(row, column, f"{problem}, or else list all markers in links_no_link")
        for row, column in np.argwhere(~missing & ~((levels >= least) & (levels <= most)))[:1]:
            problem = f"{values[row, column]:g} is not plausible as {unit.description}; {_MARKER}"
            raise refusal(row, column, f"{problem}, or check links_columns, or {NAME_THE_UNIT}")
        return np.where(missing, -np.inf, levels)

    def refuse_filler(self, values: Floats, links: Ints, refusal: Refusal) -> None:
        """The weakest value may recur as only a logger's "not heard", or one steady link, would."""
        heard = ~self._missing(values)
        levels = np.where(heard, self._unit.to_db(values), np.inf)
        distinct, counts = np.unique(levels[heard], return_counts=True)
        if self._is_stated or len(distinct) < 3:
            return
        near = counts[1:][distinct[1:] < distinct[0] + _NEAR_DB]
        if counts[0] < max(3, 0.01 * heard.sum(), 4 * near.max(initial=0)):
            return
        row, column = np.argwhere(levels == distinct[0])[0]
        own = heard & (links == links[row, column])
        if (levels[~own] == distinct[0]).any() or levels[own].max() > distinct[0] + _NEAR_DB:
            problem = f'{values[row, column]:g} is the weakest level, and recurs like "not heard"'
            raise refusal(row, column, f"{problem}; {_MARKER}, or else give that an empty list")
