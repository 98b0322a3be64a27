"""What a solve does if it finds that its kernels have not been compiled."""

import subprocess
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

IsOver = Callable[[], bool]


class KernelSet(NamedTuple):
    """The kernels for one kind of instance, which `use(example(), run)` loads in the order in which a solve would."""

    example: Callable[[], Any]
    use: Callable[[Any, Any], object]


class KernelPlan:
    def __init__(self) -> None:
        self.kernel_set: KernelSet | None = None
        """What is compiled after the first missing kernel, so that the others are there when they are needed."""
        self.fallback: Callable[[IsOver], object] | None = None
        """Useful work for a thread that waits for a compile. It should return soon after that is over."""
        self.lacked_one = False
        self.compilers: list[subprocess.Popen[bytes]] = []
        self._in_fallback = threading.Lock()

    def take_kernel_set(self) -> KernelSet | None:
        kernel_set, self.kernel_set = self.kernel_set, None
        return kernel_set

    def run_fallback(self, is_over: IsOver) -> None:
        if (fallback := self.fallback) is not None and self._in_fallback.acquire(blocking=False):
            try:
                fallback(is_over)
            finally:
                self._in_fallback.release()

    def kill_compilers(self) -> None:
        for process in self.compilers:
            process.kill()
            process.wait()
