"""The plan of a study: a row for each run, with labels that tell different things apart."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable
from typing import Any

from rnd.errors import located
from scaling.measures import Row, is_maximised
from scaling.references import references_for
from scaling.runs import runs_of
from scaling.study import Study

Where = str | os.PathLike[str]


def planned_runs(study: Study | Where) -> tuple[Study, list[Row]]:
    path, study = (None, study) if isinstance(study, Study) else (study, Study.read(study))
    rows, names = [], dict[str, set[str]]()
    with located(path or "study"):
        for run in runs_of(study):
            rows.append(run.planned)
            names.setdefault(run.planned["instance_key"], set()).update(run.instance.other_names)
        rows = with_distinct_labels(rows)
        if study.reference is not None:
            values = references_for(study, {row["instance"]: row["instance_key"] for row in rows}, names)
            for row in rows:
                best = max if is_maximised(row) else min
                row["reference"] = best(values.get(row["instance_key"], ()), default=None)
    return study, rows


def with_distinct_labels(rows: Iterable[Row]) -> list[Row]:
    """Numbers the labels that different instances, or one instance's methods, would share. Drops repeated rows."""
    instances, methods, distinct = _Labels(), dict[str, _Labels](), dict[tuple[str, str, str], Row]()
    for row in rows:
        instance = instances.of(row["instance"], row.get("instance_key"))
        method = methods.setdefault(instance, _Labels()).of(row["method"], row.get("method_key"))
        distinct.setdefault((instance, method, row["key"]), row | {"instance": instance, "method": method})
    return list(distinct.values())


class _Labels:
    def __init__(self) -> None:
        self._given: dict[tuple[str, Any], str] = {}
        self._taken: set[str] = set()
        self._numbers: dict[str, Any] = {}

    def of(self, wanted: str, content: Any) -> str:
        if (wanted, content) not in self._given:
            label = wanted
            while label in self._taken:
                label = f"{wanted} ({next(self._numbers.setdefault(wanted, itertools.count(2)))})"
            self._taken.add(label)
            self._given[wanted, content] = label
        return self._given[wanted, content]
