"""The built-in sites."""

from icn_env.sites.factory import HALLS
from icn_env.sites.fixed import Nominal, Surveyed
from icn_env.sites.floor import Floor
from icn_env.sites.layout import Site

SITES: dict[str, Site] = {"floor": Floor(), "nominal": Nominal(), "survey": Surveyed(), **HALLS}
