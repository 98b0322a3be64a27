"""`rnd.precompile`."""

import warnings
from contextlib import closing

from rnd.base.cores import available_cores
from rnd.decomposition.kernel_set import KERNEL_SET as DECOMPOSITION
from rnd.design.kernel_sets import DC, LARGE, OPEN_CLOSE, SETS, STEINER, STEPPED, SURVIVABLE, TRAFFIC, UNIT
from rnd.engine import numba_internals
from rnd.engine.compilers import compile_kernel_set, folder_to_fill, unlimited_run
from rnd.errors import RndWarning

_KERNEL_SETS = (
    SURVIVABLE,
    DC,
    SETS,
    TRAFFIC,
    OPEN_CLOSE,
    UNIT,
    STEPPED,
    STEINER,
    DECOMPOSITION,
    LARGE,
)  # the longest to compile comes first


def precompile() -> None:
    """Compiles and caches every search now, so that no solve spends its time on that. Once an install is enough.

    Examples
    --------
    >>> import rnd
    >>> rnd.precompile()
    """
    run = unlimited_run(UNIT.example(), available_cores())
    if warning := numba_internals.fallback_warning():
        warnings.warn(warning, RndWarning, stacklevel=2)
    with closing(run.children):
        if (folder := folder_to_fill(run)) is not None and numba_internals.has("cache"):
            run.for_each(lambda kernel_set: run.offload(compile_kernel_set, kernel_set, folder), _KERNEL_SETS)
    if folder is None or any(folder.glob("*.nbc")):  # a full cache may be read-only
        for message in run.warnings:
            warnings.warn(message, RndWarning, stacklevel=2)
