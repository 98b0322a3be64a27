"""Plans a study, hands its missing runs to Dask, and stores each as it ends."""

from __future__ import annotations

import os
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

from rnd.base.extras import optional_module
from rnd.errors import InputError, RndError, RndWarning, located
from scaling.cluster import connected
from scaling.runs import Run, runs_of
from scaling.store import Row, Store, results
from scaling.study import Study, memory_bytes

Where = str | os.PathLike[str]

_TABLE_SECONDS = 60
_LOOK_SECONDS = 2
_ALONE_SECONDS = 1


@dataclass(frozen=True)
class StudyProgress:
    """Of the runs that this call has to do."""

    done: int
    total: int
    errors: int
    seconds_left: float | None


def plan(study: Study | Where, out: Where | None = None, *, retry_errors: bool = False) -> Any:
    """Checks a study, and returns its runs as a DataFrame. `pending` says which `out` does not have yet.

    Parameters
    ----------
    study
        A Study, or the path of its file.
    out
        The folder of its runs, if it has one.
    retry_errors
        Whether the runs that are stored with status `error` count as pending.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}])
    >>> scaling.plan(study).pending.tolist()
    [True, True]
    """
    return optional_module("pandas", "a study", "scaling").DataFrame(planned_runs(study, out, retry_errors)[1])


def run(
    study: Study | Where,
    out: Where,
    *,
    workers: int | None = None,
    client: Any = None,
    retry_errors: bool = False,
    on_progress: Callable[[StudyProgress], object] | None = None,
) -> Any:
    """Does the runs that the folder `out` lacks, writes `results.csv` and `report.html`, and returns a DataFrame.

    Parameters
    ----------
    study
        A Study, or the path of its file.
    out
        The folder, which is made if it is not there.
    workers
        Of the local cluster. By default, as many as fit the cores.
    client
        A Dask Client, or a scheduler's address, to use in place of a local cluster.
    retry_errors
        Whether to repeat the runs that are stored with status `error`.
    on_progress
        Called as runs end, with their numbers in `done` and `total`.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}])
    >>> scaling.run(study, "cubes", workers=1).status.tolist()
    ['optimal', 'optimal']
    """
    from scaling.reporting import report

    optional_module("matplotlib", "a study's report", "scaling")
    study, planned = planned_runs(study, None, retry_errors)
    store = Store(out)
    with store.locked():
        pending = {row["key"]: row["time_limit"] for row in planned if _is_pending(store, row["key"], retry_errors)}
        store.save_plan([{key: value for key, value in row.items() if key != "pending"} for row in planned])
        try:
            if pending:
                with connected(client, workers, study.threads) as connection:
                    _Dispatch(study, store, pending, on_progress).run(connection)
        finally:
            store.write_table()
        report(out)
    return results(out)


def planned_runs(study: Study | Where, out: Where | None, retry_errors: bool) -> tuple[Study, list[Row]]:
    path, study = (None, study) if isinstance(study, Study) else (study, Study.read(study))
    store = None if out is None else Store(out)
    with located(path or "study"):
        rows = [{"key": run.key, **run.labels} for run in runs_of(study)]
    for row in rows:
        row["gap_limit"], row["pending"] = row.pop("gap"), store is None or _is_pending(store, row["key"], retry_errors)
    return study, rows


def _is_pending(store: Store, key: str, retry_errors: bool) -> bool:
    figures = store.figures(key)
    return figures is None or (retry_errors and figures["status"] == "error")


class _Dispatch:
    """Keeps only a few runs in flight, so that memory does not grow with the study."""

    def __init__(self, study: Study, store: Store, pending: dict[str, float], on_progress: Any) -> None:
        self._study, self._store, self._pending, self._on_progress = study, store, pending, on_progress
        self._total, self._errors, self._allowed = len(pending), 0, sum(pending.values())
        self._left, self._began = self._allowed, time.monotonic()
        self._alone_since, self._has_warned = self._began, False
        self._table_due = self._began + _TABLE_SECONDS

    def run(self, client: Any) -> None:
        from scaling.worker import failure, perform

        flying: dict[Any, str] = {}
        waiting, limit = self._missing_runs(), memory_bytes(self._study.memory_limit)
        slots, looked, ended = 1, 0.0, threading.Event()
        self._report()
        try:
            while True:
                if time.monotonic() > looked + _LOOK_SECONDS:  # workers may come and go
                    slots, looked = sum(client.nthreads().values()), time.monotonic()
                    self._note_workers(slots)
                while len(flying) < slots + 2 and (run := next(waiting, None)):
                    if isinstance(run.problem, InputError):
                        self._record(run.key, *failure(str(run.problem)))
                        continue
                    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Dask's advice on large tasks
                        task = pickle.dumps((run.problem, run.arguments))
                        name = f"rnd-{uuid.uuid4().hex}"
                        future = client.submit(perform, task, run.arguments["time_limit"], limit, key=name)
                    flying[future] = run.key
                    future.add_done_callback(lambda _: ended.set())
                if not flying:
                    break
                ended.wait(_LOOK_SECONDS)
                ended.clear()
                for future in [future for future in flying if future.done()]:
                    self._collect(future, flying.pop(future))
        except (OSError, CancelledError) as error:
            raise RndError(f"the connection to the scheduler was lost ({error}); run again to go on") from None
        finally:
            with suppress(Exception):  # the connection may be what failed
                client.cancel(list(flying))
        if self._pending:
            raise InputError(
                f"an instance changed while the study ran, so {len(self._pending)} runs are missing; run again"
            )

    def _note_workers(self, slots: int) -> None:
        if slots:
            self._alone_since, self._has_warned = time.monotonic(), False
        elif time.monotonic() > self._alone_since + _ALONE_SECONDS and not self._has_warned:
            self._has_warned = True
            message = "the scheduler has no workers, so the study is waiting; start some with `dask worker ADDRESS`"
            warnings.warn(message, RndWarning, stacklevel=2)

    def _collect(self, future: Any, key: str) -> None:
        from scaling.worker import failure

        if future.status == "error":
            error = future.exception()
            self._record(key, *failure(f"the worker failed: {type(error).__name__}: {error}"))
        else:
            self._record(key, *future.result())

    def _missing_runs(self) -> Iterator[Run]:
        """The instances are made again here, and whatever they warn of has been said."""
        runs, unsent = runs_of(self._study), set(self._pending)
        while unsent:
            with warnings.catch_warnings(action="ignore", category=RndWarning):
                run = next(runs, None)
            if run is None:
                return
            if run.key in unsent:
                unsent.remove(run.key)
                yield run

    def _record(self, key: str, figures: Row, result: bytes | None) -> None:
        self._store.save(key, figures, result)
        self._left -= self._pending.pop(key)
        self._errors += figures["status"] == "error"
        if time.monotonic() > self._table_due:
            self._store.write_table()
            self._table_due = time.monotonic() + _TABLE_SECONDS
        self._report()

    def _report(self) -> None:
        """The time left supposes that the remaining runs use the same share of their limits as the finished ones."""
        if self._on_progress:
            used = self._allowed - self._left
            left = (time.monotonic() - self._began) * max(self._left, 0) / used if used > 0 else None
            self._on_progress(StudyProgress(self._total - len(self._pending), self._total, self._errors, left))
