"""Reliable wireless control under a hard deadline. Importing this registers the environments."""

import lazy_loader

from icn_env import registry

# Names load on first use, because registering an environment should not load numba or SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

registry.register()
