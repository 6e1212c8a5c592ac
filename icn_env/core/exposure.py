"""What a controller learns from the reports of interference."""

from icn_env.base import Floats, Ints
from icn_env.core.outlook import Outlook
from icn_env.numerics import kernel_in_place

_STEP = 1.26  # a change of 1 dB in some device's noise counts as a rise or a fall
_USUAL_FALLS, _PRIOR_CYCLES = 0.3, 3.0


@kernel_in_place
def follow_reports(
    rows: Ints, reports: Floats, last: Floats, busy: Floats, outlook: Outlook
) -> None:
    """`last` has the reports before these, and `busy` counts the cycles with interference."""
    for row in rows:
        report, before, exposure = reports[row], last[row], outlook.exposure[row]
        if not outlook.cycles[row]:
            before[:] = exposure[:] = busy[row] = outlook.rises[row] = 0.0
            outlook.falls[row] = _USUAL_FALLS
        rose = fell = was_busy = False
        for device in range(len(report)):
            old, new = 1.0 + before[device], 1.0 + report[device]
            rose, fell = rose | (new > _STEP * old), fell | (old > _STEP * new)
            was_busy |= old > _STEP
            exposure[device] = max(exposure[device], abs(new - old))
            before[device] = report[device]
        outlook.rises[row] += rose
        if was_busy:
            busy[row] += 1.0
            outlook.falls[row] += (fell - outlook.falls[row]) / (_PRIOR_CYCLES + busy[row])
