"""`rnd.precompile`."""

import warnings
from contextlib import closing

from rnd.base.cores import available_cores
from rnd.decomposition.kit import KIT as DECOMPOSITION
from rnd.design.kits import GRID, LARGE, PLAIN, PROTECTED, REROUTING, STEPPED, TREES
from rnd.engine import numba_internals
from rnd.engine.compilers import compile_kit, folder_to_fill, unlimited_run
from rnd.errors import RndWarning

_KITS = (PROTECTED, GRID, REROUTING, PLAIN, STEPPED, TREES, DECOMPOSITION, LARGE)  # the longest to compile comes first


def precompile() -> None:
    """Compiles and caches every search now, so that no solve spends its time on that. Once an install is enough.

    Examples
    --------
    >>> import rnd
    >>> rnd.precompile()
    """
    run = unlimited_run(PLAIN.example(), available_cores())
    if warning := numba_internals.fallback_warning():
        warnings.warn(warning, RndWarning, stacklevel=2)
    with closing(run.children):
        if (folder := folder_to_fill(run)) is not None and numba_internals.has("cache"):
            run.for_each(lambda kit: run.offload(compile_kit, kit, folder), _KITS)
    if folder is None or any(folder.glob("*.nbc")):  # a full cache may be read-only
        for message in run.warnings:
            warnings.warn(message, RndWarning, stacklevel=2)
