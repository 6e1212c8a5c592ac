"""The part of a scenario that sites read. `Scenario` has it all, and builds on this folder."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

from icn_env.base import Floats

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class SiteTraits:
    """What a site may declare, as members of these names."""

    fixed: bool = False
    """Nothing is random."""
    usual_aps: int = 5
    independent_devices: bool = False
    """Devices are drawn alike and apart, given the APs. `two-hop` then resolves rarer outages."""
    tied_to_channel: bool = False
    """The channel makes the same draws from an episode's key, so no other layout may be picked."""
    check: Callable[..., None] | None = None
    """`check(scenario)` refuses settings that do not suit the site."""
    relay_snr: Callable[..., Floats] | None = None
    """`relay_snr(scenario, layout, random)` gives the links between devices, for `two-hop`."""

    @classmethod
    def of(cls, site: object) -> Self:
        return cls(**{name: getattr(site, name, usual) for name, usual in vars(cls()).items()})


class SiteSettings(Protocol):
    @property
    def aps(self) -> int: ...
    @property
    def devices(self) -> int: ...
    @property
    def antenna_count(self) -> int: ...
    @property
    def carrier_hz(self) -> float: ...
    @property
    def tx_power_dbm(self) -> float: ...
    @property
    def snr_db(self) -> float | None: ...
    @property
    def links(self) -> Any: ...
    @property
    def floor_m(self) -> tuple[float, float] | None: ...
    @property
    def ap_positions_m(self) -> Points | None: ...
    @property
    def device_positions_m(self) -> Points | None: ...
    @property
    def noise_dbm(self) -> float: ...
    @property
    def coding_gap(self) -> float: ...
    @property
    def symbols(self) -> float: ...
    @property
    def payload_bits(self) -> Floats: ...
    @property
    def site_model(self) -> Any: ...
    @property
    def site_traits(self) -> SiteTraits: ...
