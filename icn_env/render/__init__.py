"""Watching one network: as a picture, as text, or in a window."""

from icn_env.render.viewer import Viewer
