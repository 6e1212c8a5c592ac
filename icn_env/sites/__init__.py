"""Sites: where the links' mean SNRs come from."""

from icn_env.sites.factory import HALLS
from icn_env.sites.layout import Layout, Site, draw_layouts
from icn_env.sites.named import SITES
from icn_env.sites.recorded import Recorded
from icn_env.sites.selection import (
    EVEN_SHARE,
    Badness,
    deep_fade_badness,
    draw_bad_layouts,
    log_fade_odds,
    pick,
)
from icn_env.sites.settings import SiteSettings, SiteTraits

__all__ = [
    "EVEN_SHARE", "HALLS", "SITES", "Badness", "Layout", "Recorded", "Site", "SiteSettings",
    "SiteTraits", "deep_fade_badness", "draw_bad_layouts", "draw_layouts", "log_fade_odds", "pick",
]  # fmt: skip
