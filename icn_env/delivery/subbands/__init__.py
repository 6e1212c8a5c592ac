"""The data phase where a packet is coded over independent sub-bands.

Each sub-band's capacity is tabulated by a saddlepoint expansion, and those laws are convolved.

Against importance sampling, itself good to about 0.5%, the median error is 0.7%. 95% are within
2.7% for long packets and 6.3% for short ones, and the worst are +5.9% and −11%. That is on 400
devices with 2 to 12 sub-bands, 1 to 5 APs and risks from 0.1 to 1e-14: `grid_case` of
tests/channels/test_hall_physics.py at seeds 3000 to 3399, with 100,000 draws each. Where each
sub-band is one fade that the pilots say little about, the risk is up to 11% too high with 30
sub-bands, and 18% with 64.
"""

from icn_env.delivery.subbands.decoding import decode, scratch_for, write_failure_chances
from icn_env.delivery.subbands.failure import device_failure, workspace_for
