"""Robust flow decomposition: its methods, its solution, its generators, and serving a new scenario."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
