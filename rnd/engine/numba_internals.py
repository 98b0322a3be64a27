"""Which of numba's private parts this installation has. Each group makes kernels quicker, and none is needed."""

from functools import cache
from importlib import import_module
from operator import attrgetter

import numba

PARTS = {
    "options": (
        "core.cpu:CPUTargetOptions._nrt",
        "core.cpu:CPUTargetOptions.no_cfunc_wrapper",
        "core.cpu:CPUTargetOptions.no_cpython_wrapper",
        "core.cpu:CPUTargetOptions.forceinline",
    ),
    "inner functions": (
        "core.codegen:JITCodeLibrary._optimize_final_module",
        "core.compiler:Compiler.compile_extra",
        "core.dispatcher:Dispatcher.get_call_template",
    ),
    "references": (
        "core.cgutils:gep_inbounds",
        "core.cgutils:alloca_once_value",
        "core.typing.templates:AttributeTemplate",
        "extending:infer_getattr",
        "extending:lower_getattr_generic",
    ),
    "cache": (
        "core.codegen:CPUCodegen.magic_tuple",
        "core.compiler:CompileResult._rebuild",
        "core.compiler:CompileResult._reduce",
        "core.event:install_listener",
        "core.event:Listener",
        "core.runtime:rtsys.initialize",
        "core.serialize:dumps",
    ),
}
"""The private parts by group, each as module:attribute within numba."""

_missing_attributes: list[str] = []


@cache
def _missing_in(group: str) -> list[str]:
    return [part for part in PARTS[group] if not _exists(part)]


def _exists(part: str) -> bool:
    module, attribute = part.split(":")
    try:
        attrgetter(attribute)(import_module(f"numba.{module}"))
    except (ImportError, AttributeError):
        return False
    return True


def has(group: str) -> bool:
    """Whether kernels are compiled, and numba has every private part in the group."""
    return not numba.config.DISABLE_JIT and not _missing_in(group)


def has_attributes(holder: object, *names: str) -> bool:
    """Whether one of numba's objects has attributes that its class does not show. Any that it lacks are noted."""
    lacking = [f"{type(holder).__name__}.{name}" for name in names if not hasattr(holder, name)]
    _missing_attributes.extend(lacking)
    return not lacking


def fallback_warning() -> str | None:
    """What to tell the user if some part is missing."""
    missing = [part.split(":")[1] for group in PARTS for part in _missing_in(group)] + _missing_attributes
    if not missing:
        return None
    return (
        f"numba {numba.__version__} lacks {', '.join(dict.fromkeys(missing))}, so rnd uses plain njit, which may "
        "compile in every process and search more slowly; upgrade rnd, or install an earlier numba"
    )
