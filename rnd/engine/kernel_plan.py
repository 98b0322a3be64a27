"""What a solve does if it finds that its kernels have not been compiled."""

import subprocess
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

IsOver = Callable[[], bool]


class Kit(NamedTuple):
    """The kernels for one kind of instance, which `use(example(), run)` loads in the order in which a solve would."""

    example: Callable[[], Any]
    use: Callable[[Any, Any], object]


class KernelPlan:
    def __init__(self) -> None:
        self.kit: Kit | None = None
        """Compiled after the first kernel that is missing, so that the others are there when they are needed."""
        self.stand_in: Callable[[IsOver], object] | None = None
        """Useful work for a thread that waits for a compile. It should return soon after that is over."""
        self.lacked_one = False
        self.compilers: list[subprocess.Popen[bytes]] = []
        self._standing_in = threading.Lock()

    def take_kit(self) -> Kit | None:
        kit, self.kit = self.kit, None
        return kit

    def stand_in_until(self, is_over: IsOver) -> None:
        if (stand_in := self.stand_in) is not None and self._standing_in.acquire(blocking=False):
            try:
                stand_in(is_over)
            finally:
                self._standing_in.release()

    def kill_compilers(self) -> None:
        for process in self.compilers:
            process.kill()
            process.wait()
