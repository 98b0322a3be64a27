"""The columns of `results.csv`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from scaling.measures import Row

FIRST_COLUMNS = (
    *("instance", "method", "seed", "status", "objective", "bound", "gap", "seconds", "peak_memory_mb", "message"),
    *("stopped_by", "problem", "nodes", "edges", "scenarios", "solver", "time_limit", "work_limit"),
    *("gap_limit", "threads", "result_file", "patience", "reference", "error", "own_error", "seconds_to_best"),
    *("primal_integral", "baseline_memory_mb"),
)
# A name in these groups gets its prefix only if an earlier column has taken it.
_NAMED = {"instance_parameters": "instance_", "method_parameters": "method_", "details": "details_"}
_PREFIXED = {"phase_objectives": "objective_", "phases": "seconds_", "versions": "version_"}


def columns_of(rows: Sequence[Row], first: Sequence[str] = FIRST_COLUMNS) -> dict[str, list[Any]]:
    """The table for some runs, whose groups of values are spread over columns."""
    columns = {name: [row.get(name) for row in rows] for name in first}
    for group, prefix in (_NAMED | _PREFIXED).items():
        keys = list(dict.fromkeys(key for row in rows for key in row.get(group, ())))
        for key in sorted(keys) if group in _PREFIXED else keys:
            name = (prefix * (group in _PREFIXED) + key).replace(" ", "_")
            while name in columns or name in FIRST_COLUMNS:
                name = prefix + name
            columns[name] = [_cell(row.get(group, {}).get(key)) for row in rows]
    return columns


def _cell(value: Any) -> Any:
    """A list becomes text, by which a table can be grouped."""
    return str(value) if isinstance(value, list | dict) else value
