"""Network optimisation under uncertainty: verified solutions and honest bounds."""

import lazy_loader

from rnd.base.igraph_setup import load_core

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

load_core()
del load_core
