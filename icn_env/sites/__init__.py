"""Sites: where the links' mean SNRs come from."""

from icn_env.sites.crowding import TILTS
from icn_env.sites.factory import HALLS
from icn_env.sites.layout import Layout, Site, draw_layouts, draw_layouts_from
from icn_env.sites.named import SITES, may_hide_layouts
from icn_env.sites.recorded import Recorded
from icn_env.sites.remote import (
    STALE_SNR,
    Leaning,
    RemoteSampler,
    WeightedLayouts,
    has_remote_layouts,
)
from icn_env.sites.selection import (
    EVEN_SHARE,
    Badness,
    deep_fade_badness,
    draw_bad_layouts,
    fade_levels,
    log_fade_odds,
    pick,
)
from icn_env.sites.settings import SiteSettings, SiteTraits
