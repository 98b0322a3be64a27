"""`scaling.plan` and `scaling.run`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rnd.base.extras import optional_module
from rnd.errors import InputError, shown
from scaling.cluster import connected
from scaling.columns import columns_of
from scaling.measures import Row
from scaling.planning import Where, planned_runs
from scaling.runs import most_threads
from scaling.store import Store, results
from scaling.study import Study

if TYPE_CHECKING:
    from scaling.dispatch import StudyProgress

Shard = str | tuple[int, int]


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
    rows = marked_pending(planned_runs(study)[1], out, retry_errors)
    plain = dict.fromkeys(name for row in rows for name in row if not name.endswith(("_key", "_parameters")))
    return optional_module("pandas", "a study", "scaling").DataFrame(columns_of(rows, list(plain)))


def run(
    study: Study | Where,
    out: Where,
    *,
    workers: int | None = None,
    client: Any = None,
    retry_errors: bool = False,
    on_progress: Callable[[StudyProgress], object] | None = None,
    shard: Shard | None = None,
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
    shard
        Such as "3/16" or (3, 16): do only the third of sixteen parts, one run at a time and with no Dask. Shards may
        share the folder, and the last to end writes the report.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}])
    >>> scaling.run(study, "cubes", workers=1).status.tolist()
    ['optimal', 'optimal']
    """
    from scaling.reporting import report

    optional_module("matplotlib", "a study's report", "scaling")
    optional_module("psutil", "a study", "scaling")
    from scaling.dispatch import Dispatch

    part = None if shard is None else _numbers_of(shard)
    if part and (workers is not None or client is not None):
        raise InputError("shard: a shard runs in this process, so it takes no workers and no scheduler")
    (study, planned), store = planned_runs(study), Store(out)
    with store.locked("-{}-{}".format(*part) if part else ""):
        own = marked_pending(in_shard(planned, part), out, retry_errors)
        pending = {row["key"]: row["time_limit"] for row in own if row["pending"]}
        store.save_plan(planned)
        try:
            if part:
                Dispatch(study, store, pending, on_progress).run_here()
            elif pending:
                with connected(client, workers, most_threads(study)) as connection:
                    Dispatch(study, store, pending, on_progress).run_on(connection)
        finally:
            store.write_table()
        if all(store.figures(row["key"]) for row in planned):
            report(out)
    return results(out)


def marked_pending(rows: list[Row], out: Where | None, retry_errors: bool) -> list[Row]:
    return [row | {"pending": out is None or Store(out).is_pending(row["key"], retry_errors)} for row in rows]


def in_shard(rows: list[Row], shard: Shard | None) -> list[Row]:
    """Deals the runs out in the order of their keys, so that no shard gets all the runs of one slow method."""
    if shard is None:
        return rows
    number, count = _numbers_of(shard)
    keys = set(sorted({row["key"] for row in rows})[number - 1 :: count])
    return [row for row in rows if row["key"] in keys]


def _numbers_of(shard: Shard) -> tuple[int, int]:
    text = "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard)
    if not (found := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text.strip())) or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"shard: expected one of 1/N to N/N, such as 3/16, got {shown(shard)}")
    return int(found[1]), int(found[2])
