"""Compiled kernels on disk.

numba's own cache notices no change in a helper's file, cannot use a folder that is read-only, and fails on a damaged
file. Here a file's name says all that its code depends on, and its content carries a checksum.
"""

from __future__ import annotations

import atexit
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

_IN_PACKAGE = Path(__file__).parents[1] / "__pycache__"
_CHECKSUM = hashlib.sha256().digest_size
_own: list[Path] = []  # the folder that this process has made or inherited, if any


def lasting_folders() -> list[Path]:
    """The cache's folders. All are read, and the first that can be is written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(chosen, "rnd") if chosen else _IN_PACKAGE, *[Path(home, "rnd")] * os.path.isabs(home)]


def writable_folder() -> Path | None:
    for folder in lasting_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # tempfile would try new names for ever in a folder that Windows refuses (CPython issue 66305).
            (probe := folder / f"{uuid.uuid4().hex}.tmp").touch(exist_ok=False)
            probe.unlink()
            return folder
    return None


def passing_folder() -> Path | None:
    """A folder for this process and its children alone, since code in a shared one could be anybody's."""
    if not _own:
        with suppress(OSError):
            _own.append(Path(tempfile.mkdtemp(prefix="rnd-")))
            atexit.register(shutil.rmtree, _own[-1], ignore_errors=True)
    return _own[0] if _own else None


def inherit_folder(folder: Path) -> None:
    _own[:] = [folder]


class KernelCache:
    """One kernel's cache, with the methods that numba's dispatcher calls on its own."""

    cache_path = None

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, function = dispatcher, dispatcher.py_func
        self._prefix = f"{function.__module__}.{function.__name__}"

    def file_name(self, signature: Any) -> str:
        machine = self._dispatcher.targetctx.codegen().magic_tuple()
        target = (sys.implementation.cache_tag, numba.__version__, machine, [_described(kind) for kind in signature])
        return f"{self._prefix}-{self._code}-{_digest(target)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own cache would first import all that a compile needs, which takes half a second.
        numba.core.runtime.rtsys.initialize(context)
        for folder in [*_own, *lasting_folders()]:
            with suppress(OSError):
                content = (folder / self.file_name(signature)).read_bytes()
                if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(content[_CHECKSUM:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := _own[0] if _own else writable_folder()) is None:
            return
        content, draft = numba.core.serialize.dumps(compiled._reduce()), folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(folder / self.file_name(signature))
            finally:
                draft.unlink(missing_ok=True)
            for old in folder.glob(f"{self._prefix}-*") if folder == _IN_PACKAGE else ():  # others serve many installs
                if self._code not in old.name:
                    old.unlink()

    def flush(self) -> None:
        pass

    @cached_property
    def _code(self) -> str:
        return _digest(list(_dependencies(self._dispatcher, set())))


def cache_of(kernel: Any) -> KernelCache | None:
    """A kernel's cache, or None if numba lacks the private parts for it."""
    cache = getattr(kernel, "_cache", None)
    return cache if isinstance(cache, KernelCache) else None


class _NotCached(Exception):
    pass


def load_cached(kernel: Any, signature: tuple[Any, ...]) -> bool:
    """Loads a kernel from the cache if it is there, and never compiles it."""
    if cache_of(kernel) is None:
        return False

    class RefuseToCompile(numba.core.event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is kernel:
                raise _NotCached

        def on_end(self, ended: Any) -> None:
            pass

    try:
        with numba.core.event.install_listener("numba:compile", RefuseToCompile()):
            kernel.compile(signature)
    except _NotCached:
        return False
    return True


def _dependencies(dispatcher: Any, seen: set[Any]) -> Iterator[Any]:
    """The code of a function and of all that it calls, with their constants, and the modules that loading imports."""
    seen.add(dispatcher)
    function, codes = dispatcher.py_func, [dispatcher.py_func.__code__]
    yield function.__module__, sorted(dispatcher.targetoptions.items()), function.__defaults__
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)]
        values = [function.__globals__.get(name) for name in code.co_names]
        ours = [value for value in values if isinstance(value, ModuleType) and value.__name__.startswith("rnd.")]
        for value in [*values, *(getattr(module, name, None) for module in ours for name in code.co_names)]:
            if is_jitted(value):
                yield from () if value in seen else _dependencies(value, seen)
            elif isinstance(value, int | float | tuple | np.generic):
                yield value


def _described(kind: Any) -> Any:
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__module__, kind.fields, [_described(member) for member in kind]
    return str(kind)


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
