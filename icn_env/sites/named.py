"""The built-in sites."""

from icn_env.sites.factory import HALLS
from icn_env.sites.fixed import Nominal, Surveyed
from icn_env.sites.floor import Floor
from icn_env.sites.layout import Site
from icn_env.sites.settings import SiteSettings

SITES: dict[str, Site] = {"floor": Floor(), "nominal": Nominal(), "survey": Surveyed(), **HALLS}


def may_hide_layouts(scenario: SiteSettings) -> bool:
    """Whether the site is a user's random one, of whose rarest layouts we know nothing."""
    traits, is_ours = scenario.site_traits, type(scenario.site_model) in map(type, SITES.values())
    return not (is_ours or traits.fixed or traits.tied_to_channel)
