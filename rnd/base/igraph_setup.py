"""igraph reports errors only on the thread that first loads its C core. On any other, an error aborts the process.

So the core is loaded on the main thread when rnd is imported, before any thread of ours or of a pool can claim it.
The rest of igraph, which imports Matplotlib, waits until it is needed. We give igraph no input that it could refuse.
"""

import sys
import threading
from importlib import machinery, util
from types import ModuleType
from typing import Any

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
            sys.modules.pop(_CORE, None)
            sys.meta_path.insert(0, _Handover(core))


def import_igraph_alone() -> None:
    """For our own processes. igraph imports Matplotlib to draw, which we never ask of it, in half a second."""
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        try:
            import igraph  # noqa: F401
        finally:
            del sys.modules["matplotlib"]


class _Handover:
    """Gives the core to igraph when that asks for it, and then leaves.

    Python would not bind a module that is already in `sys.modules` to its package, and the core cannot load twice.
    """

    def __init__(self, core: ModuleType) -> None:
        self._core, self._spec = core, core.__spec__

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> machinery.ModuleSpec | None:
        return machinery.ModuleSpec(name, self, origin=self._core.__file__) if name == _CORE else None  # type: ignore[arg-type]

    def create_module(self, spec: machinery.ModuleSpec) -> ModuleType:
        return self._core

    def exec_module(self, core: ModuleType) -> None:
        core.__spec__ = self._spec
        if self in sys.meta_path:
            sys.meta_path.remove(self)
