"""Flows with consistent loads: their methods, their solution, series-parallel trees and the generators."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
