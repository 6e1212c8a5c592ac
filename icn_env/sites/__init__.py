"""Sites: where the links' mean SNRs come from."""

from icn_env.sites.factory import HALLS
from icn_env.sites.fixed import Nominal, Surveyed
from icn_env.sites.floor import Floor
from icn_env.sites.layout import Layout, Site

SITES: dict[str, Site] = {"floor": Floor(), "nominal": Nominal(), "survey": Surveyed(), **HALLS}

__all__ = ["SITES", "Layout", "Site"]
