"""igraph reports errors only on the thread that first loads its C core. On any other, an error aborts the process.

So the core is loaded on the main thread when rnd is imported, before any thread of ours or of a pool can claim it.
The rest of igraph, which imports Matplotlib, waits until it is needed. We give igraph no input that it could refuse.
"""

import sys
import threading
from importlib import machinery, util

_CORE = "igraph._igraph"


def load_core() -> None:
    if _CORE in sys.modules or threading.current_thread() is not threading.main_thread():
        return
    package = util.find_spec("igraph")
    spec = package and machinery.PathFinder.find_spec(_CORE, package.submodule_search_locations)
    if spec is not None and spec.loader is not None:
        try:
            core = util.module_from_spec(spec)
            spec.loader.exec_module(core)
        except ImportError:  # it may need what the package sets up first
            import igraph  # noqa: F401
        else:
            sys.modules[_CORE] = core
