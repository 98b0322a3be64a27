"""Flows that survive arc failures: their methods, the hybrid model, and the generators."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
