"""Min-max and min-max regret flows: their methods, their solution and their generator."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
