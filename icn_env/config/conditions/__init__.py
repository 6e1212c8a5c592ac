"""The settings `interferers` and `blockages`."""

from icn_env.config.conditions.sources import Blockage, Interferer, Source, settled_conditions
