"""Joins the folders of shards, or of any studies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rnd.errors import InputError
from scaling.planning import Where, with_distinct_labels
from scaling.reporting import report
from scaling.store import Store, results


def merge(folders: Sequence[Where], out: Where | None = None) -> Any:
    """Copies the runs of some folders into one, writes its table and its report, and returns the DataFrame.

    A run that several have is taken from the first in which it is no error.

    Parameters
    ----------
    folders
        Studies' folders, which stay as they are unless one is `out`.
    out
        By default, the first of them. Its own runs are kept.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}])
    >>> parts = [scaling.run(study, f"part{number}", shard=(number, 2)) for number in (1, 2)]
    >>> len(parts[0]), len(scaling.merge(["part1", "part2"], "whole"))
    (1, 2)
    """
    if not isinstance(folders, list | tuple) or not folders:
        raise InputError("folders: expected a list of studies' folders")
    plans = [(source, source.planned()) for source in map(Store, folders)]
    target = Store(folders[0] if out is None else out)
    with target.locked():
        for source, plan in plans:
            for key in (row["key"] for row in plan if target.is_pending(row["key"], retry_errors=True)):
                if (figures := source.figures(key)) and not (figures["status"] == "error" and target.figures(key)):
                    if (result := source.result(key)) is None and figures["status"] != "error":
                        raise InputError(f"{source.folder}: results/{key}.json.gz is missing; was all of it copied?")
                    target.save(key, figures, result)
        own = target.planned() if (target.folder / "study.json").exists() else []
        target.save_plan(with_distinct_labels(own + [row for _, plan in plans for row in plan]))
        report(target.folder)
    return results(target.folder)
