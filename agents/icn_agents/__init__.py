"""Analytic rules, learned policies and the Stable-Baselines3 adapter for icn-env."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
