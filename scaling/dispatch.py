"""Does a study's missing runs, on Dask or in this process, and stores each as it ends."""

from __future__ import annotations

import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rnd.errors import InputError, RndError, RndWarning
from scaling.measures import Row
from scaling.runs import runs_of
from scaling.store import Store
from scaling.study import Study, memory_bytes
from scaling.user_methods import UserMethod
from scaling.worker import Task, end_idle_children, failure, perform, perform_on_worker

_TABLE_SECONDS = 60
_LOOK_SECONDS = 2
_ALONE_SECONDS = 1


@dataclass(frozen=True)
class StudyProgress:
    """The progress through the runs that this call has to do."""

    done: int
    total: int
    errors: int
    seconds_left: float | None


class Dispatch:
    """`pending` has the time limit of each run to do, by its key."""

    def __init__(
        self,
        study: Study,
        store: Store,
        pending: dict[str, float],
        on_progress: Callable[[StudyProgress], object] | None,
    ) -> None:
        self._study, self._store, self._pending, self._on_progress = study, store, pending, on_progress
        self._total, self._errors, self._allowed = len(pending), 0, sum(pending.values())
        self._left, self._began = self._allowed, time.monotonic()
        self._alone_since, self._has_warned = self._began, False

    def run_here(self) -> None:
        self._report()
        try:
            for key, task in self._tasks():
                self._record(key, *perform(task))
        finally:
            end_idle_children()
        self._check_complete()

    def run_on(self, client: Any) -> None:
        """Keeps only a few runs in flight, so that memory does not grow with the study."""
        flying: dict[Any, str] = {}
        waiting, table_due = self._tasks(), self._began + _TABLE_SECONDS
        slots, looked, ended = 1, 0.0, threading.Event()
        self._report()
        try:
            while True:
                if time.monotonic() > looked + _LOOK_SECONDS:  # workers may come and go
                    slots, looked = sum(client.nthreads().values()), time.monotonic()
                    self._note_workers(slots)
                while len(flying) < slots + 2 and (found := next(waiting, None)):
                    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Dask's advice on large tasks
                        future = client.submit(perform_on_worker, found[1], key=f"rnd-{uuid.uuid4().hex}")
                    flying[future] = found[0]
                    future.add_done_callback(lambda _: ended.set())
                if not flying:
                    break
                ended.wait(_LOOK_SECONDS)
                ended.clear()
                for future in [future for future in flying if future.done()]:
                    self._collect(future, flying.pop(future))
                    if time.monotonic() > table_due:
                        self._store.write_table()
                        table_due = time.monotonic() + _TABLE_SECONDS
        except (OSError, CancelledError) as error:
            raise RndError(f"the connection to the scheduler was lost ({error}); run again to go on") from None
        finally:
            with suppress(Exception):  # the connection may be what failed
                client.cancel(list(flying))
        self._check_complete()

    def _check_complete(self) -> None:
        if count := len(self._pending):
            raise InputError(
                f"an instance or a method changed while the study ran, so {count} runs are missing; run again"
            )

    def _note_workers(self, slots: int) -> None:
        if slots:
            self._alone_since, self._has_warned = time.monotonic(), False
        elif time.monotonic() > self._alone_since + _ALONE_SECONDS and not self._has_warned:
            self._has_warned = True
            message = "the scheduler has no workers, so the study is waiting; start some with `dask worker ADDRESS`"
            warnings.warn(message, RndWarning, stacklevel=2)

    def _collect(self, future: Any, key: str) -> None:
        if future.status == "error":
            error = future.exception()
            self._record(key, *failure(f"the worker failed: {type(error).__name__}: {error}"))
        else:
            self._record(key, *future.result())

    def _tasks(self) -> Iterator[tuple[str, Task]]:
        """The instances are made again here, and whatever they warn of has been said."""
        runs, unsent = runs_of(self._study), set(self._pending)
        while unsent:
            with warnings.catch_warnings(action="ignore", category=RndWarning):
                run = next(runs, None)
            if run is None:
                return
            if run.key not in unsent:
                continue
            unsent.remove(run.key)
            if isinstance(problem := run.instance.problem, InputError):
                self._record(run.key, *failure(str(problem)))
                continue
            is_users, memory = isinstance(run.method.method, UserMethod), memory_bytes(self._study.memory_limit)
            pickled = pickle.dumps((problem, run.method.method, run.method.parameters, run.limits))
            yield run.key, Task(pickled, run.limits["time_limit"], memory, is_users)

    def _record(self, key: str, figures: Row, result: bytes | None) -> None:
        self._store.save(key, figures, result)
        self._left -= self._pending.pop(key)
        self._errors += figures["status"] == "error"
        self._report()

    def _report(self) -> None:
        """The time left supposes that the remaining runs use the same share of their limits as the finished ones."""
        if self._on_progress:
            used = self._allowed - self._left
            left = (time.monotonic() - self._began) * max(self._left, 0) / used if used > 0 else None
            self._on_progress(StudyProgress(self._total - len(self._pending), self._total, self._errors, left))
