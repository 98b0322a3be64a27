"""Child processes for work that cannot be trusted to stop when asked.

They are plain subprocesses: `multiprocessing` needs a `__main__` guard and is barred in daemon workers.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from rnd.errors import RndError

_POLL_SECONDS = 0.02
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")
# Ctrl-C reaches the whole process group, and only the parent may act on it.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[3:]; import importlib, signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "getattr(importlib.import_module(sys.argv[1]), sys.argv[2])()"
)
_PARENT = "RND_PARENT_PROCESS"


def python_process(module: str, function: str, *, stdout: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [interpreter(), "-P", "-c", _PROGRAM, module, function, *_import_path()],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **dict.fromkeys(THREAD_VARIABLES, "1"), _PARENT: str(os.getpid())},
        start_new_session=True,
    )


def interpreter() -> str:
    """Python's own program. Inside QGIS, ArcGIS or Blender, `sys.executable` can be the host's."""
    if "python" in Path(sys.executable or "").name.lower():
        return sys.executable
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    for prefix in (sys.exec_prefix, sys.base_exec_prefix):
        for name in (f"bin/python{version}", "Scripts/python.exe", "python.exe", "bin/python.exe", "bin/python3"):
            if (candidate := Path(prefix, name)).is_file():
                return str(candidate)
    if sys.executable and sys.orig_argv:  # Python under another name: an embedded one has no command line
        return sys.executable
    raise RndError(
        f"{sys.executable or 'this program'} embeds Python, and there is no python{version} in {sys.exec_prefix} for "
        "rnd's child processes; set sys.executable to one"
    )


def _import_path() -> list[str]:
    """Our import path, with the working folder last unless rnd is in it, so a user's `signal.py` hides nothing."""
    home = Path(__file__).resolve().parents[2]
    with suppress(OSError):  # the working folder may be gone
        if (here := Path.cwd()) != home:
            return sorted(map(str, sys.path), key=lambda entry: Path(entry).resolve() == here)
    return list(map(str, sys.path))


class ChildDied(Exception):
    """The child crashed, or something else killed it."""


class Child:
    """Calls functions of ours in another process, one at a time."""

    def __init__(self) -> None:
        self._process = python_process(__name__, "serve", stdout=subprocess.PIPE)
        self._killed = False
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=_read, args=(self._process.stdout, self._replies.put), daemon=True).start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        give_up: Callable[[], bool],
        on_message: Callable[[Any], None] = lambda message: None,
    ) -> Any:
        """Returns `function(*arguments, send=...)`, or kills the child and returns None once `give_up()` holds."""
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # a dead child is noticed below
            pickle.dump((function, arguments), self._process.stdin, protocol=pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
        while True:
            try:
                kind, content = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, content = "nothing", None
            if kind == "message":
                on_message(content)
            elif kind == "return":
                return content
            elif kind == "raise":
                raise content
            elif kind == "end" and not self._killed:
                raise ChildDied(f"exit code {self._process.wait()}")
            if self._killed or give_up():
                self.kill()
                return None

    def kill(self) -> None:
        self._killed = True
        if self._process.returncode is None:  # so its id is still its own
            _kill_group(self.pid)
        self._process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):
            self._process.stdin.close()


class Children:
    """The children of one solve. Idle ones are used again, since each takes a moment to start."""

    def __init__(self) -> None:
        self._all: list[Child] = []
        self._idle: list[Child] = []
        self._closed = False
        self._lock = threading.Lock()

    @contextmanager
    def borrow(self, *, keep: bool = True) -> Iterator[Child]:
        """Lends a child. Without `keep` it ends afterwards, which gives its memory back."""
        with self._lock:
            child = self._idle.pop() if self._idle else Child()
            self._all = [other for other in self._all if other is not child and other.alive] + [child]
            if self._closed:
                child.kill()
        try:
            yield child
        except BaseException:
            child.kill()
            raise
        if not keep:
            child.kill()
        with self._lock:
            if child.alive:
                self._idle.append(child)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._all:
                child.kill()


def _kill_group(leader: int) -> None:
    """Kills a child with any program that it has started. Our own further children lead groups of their own."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def plain_call(function: Callable[..., Any], arguments: tuple[Any, ...], *, send: Callable[[Any], None]) -> tuple[Any]:
    """Calls a function that sends nothing. Its answer is wrapped, to tell None from no answer."""
    return (function(*arguments),)


def _read(stream: IO[bytes], deliver: Callable[[tuple[str, Any]], None]) -> None:
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            deliver(pickle.load(stream))
    deliver(("end", None))


def serve() -> None:
    """The child's main loop."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must stay out of the replies
    lock = threading.Lock()

    def reply(kind: str, content: Any) -> None:
        with lock:
            pickle.dump((kind, content), replies, protocol=pickle.HIGHEST_PROTOCOL)
            replies.flush()

    def answer(request: tuple[Any, Any]) -> None:
        function, arguments = request
        if function == "end":
            os._exit(0)
        try:
            reply("return", function(*arguments, send=lambda message: reply("message", message)))
        except RndError as error:
            reply("raise", error)
        except MemoryError:
            os._exit(1)
        except Exception:
            reply("raise", RuntimeError(f"in a child process:\n{traceback.format_exc()}"))

    threading.Thread(target=_end_with, args=(int(os.environ[_PARENT]),), daemon=True).start()
    # Only this thread reads, and only when idle: on Windows, a read that waits can hang an import on another thread.
    _read(sys.stdin.buffer, answer)


def _end_with(parent: int) -> None:
    """Ends this process with its parent, even if that is killed outright."""
    with suppress(OSError):
        if sys.platform == "win32":
            import _winapi

            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        else:
            first = os.getppid()
            while os.getppid() == first:
                os.kill(parent, 0)
                time.sleep(0.1)
    _kill_group(os.getpid())
    os._exit(0)
