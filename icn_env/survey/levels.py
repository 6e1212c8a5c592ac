"""From a survey's numbers to levels in dB, with markers removed and implausible values refused."""

from collections.abc import Callable, Sequence

import numpy as np

from icn_env.base import Flags, Floats, InputError
from icn_env.survey.units import Unit

_HIGH_MARKERS = (127, 255, 999, 9999, 99999, 32767, 65535)
_LIST_THEM = "; list the markers in links_no_link (--links-no-link), or give it an empty list"
Where = Callable[[int, int], str]


class Markers:
    """Which numbers mean no link. `sample` settles those that could also be readings."""

    def __init__(
        self, unit: Unit, only: Sequence[float] | None, also: Sequence[float], sample: Floats
    ) -> None:
        self._unit, self._usual = unit, only is None and not unit.linear
        self._listed, self._doubts_hundred = [*(only or ()), *also], False
        if self._usual:
            self._listed += _HIGH_MARKERS[unit.kind == "gain" :]
            others = sample[~self._missing(sample) & (sample != 100)]
            if unit.sign > 0 and (unit.kind != "snr" or not len(others) or others.max() < 80):
                self._listed.append(100)
            hundreds, counts = (sample == 100).sum(), np.unique(others, return_counts=True)[1]
            self._doubts_hundred = hundreds > 3 * counts.max(initial=1)
        self.filler = self._find_filler(sample[~self._missing(sample)])
        """The weakest value, if it recurs as only a logger's "not heard" would."""

    def _missing(self, values: Floats) -> Flags:
        missing = np.isnan(values) | np.isneginf(values) | np.isin(values, self._listed)
        return missing | np.isneginf(self._unit.to_db(values)) | (self._usual & (values <= -200))

    def _find_filler(self, values: Floats) -> float | None:
        distinct, counts = np.unique(values, return_counts=True)
        levels = self._unit.to_db(distinct)
        if len(distinct) < 3 or not np.isfinite(levels).all():
            return None
        weakest = levels.argmin()
        near = counts[(levels > levels[weakest]) & (levels < levels[weakest] + 6)]
        enough = max(3, 0.01 * len(values), 4 * near.max(initial=0))
        return float(distinct[weakest]) if counts[weakest] >= enough else None

    def levels_db(self, values: Floats, where: Where) -> Floats:
        """−inf where there is no link."""

        def refuse(mask: Flags, problem: str) -> None:
            if mask.any():
                row, column = np.argwhere(mask)[0]
                raise InputError(f"{where(row, column)}: {values[row, column]:g} {problem}")

        unit, missing = self._unit, self._missing(values)
        if self._doubts_hundred:
            problem = "recurs so often that it may mean no link, but it is also a possible value"
            refuse(~missing & (values == 100), problem + _LIST_THEM)
        if self._usual and unit.kind == "power":
            problem = "may be a very strong link or a marker for none"
            refuse(~missing & (values == 0), problem + _LIST_THEM)
        levels, (least, most) = unit.to_db(values), unit.plausible_db
        refuse(
            ~missing & ~((levels >= least) & (levels <= most)),
            f"is not plausible as {unit.description}; check the unit and the sign, "
            "or list it in links_no_link",
        )
        return np.where(missing, -np.inf, levels)
