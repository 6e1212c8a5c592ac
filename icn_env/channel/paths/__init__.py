"""Whole paths of a Gaussian channel, importance-sampled in their last cycles, and their weights."""

from icn_env.channel.paths.mixture import PLAIN_SHARE, Mixture, Odds, usual_odds
from icn_env.channel.paths.playback import GivenPaths
