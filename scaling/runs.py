"""The runs of a study, each with the key under which its result is stored."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rnd.base.arguments import check_count, check_range
from rnd.engine.watchdog import checked_settings
from rnd.errors import InputError
from rnd.mip.solvers import check_solver
from scaling.axes import as_axis, grid
from scaling.instances import Instance, fingerprint, instances_of
from scaling.methods import Chosen, Entry, entries_of
from scaling.study import Study, memory_bytes

_KEY_LENGTH = 24


class Run(NamedTuple):
    key: str
    planned: dict[str, Any]
    """What the folder's plan says of it."""
    instance: Instance
    method: Chosen
    limits: dict[str, Any]
    """The arguments for `rnd.solve`, but for the method."""


def runs_of(study: Study) -> Iterator[Run]:
    """Raises InputError at a mistake in the study, so going through all runs once checks it."""
    memory_bytes(study.memory_limit)
    most_threads(study)
    entries: dict[int, list[Entry]] = {}
    for instance in instances_of(study):
        content, seen = fingerprint(instance), set()
        own = {"methods": study.methods, "time_limit": study.time_limit, **instance.settings}
        if (listed := id(own["methods"])) not in entries:
            entries[listed] = entries_of(own["methods"], Path(study.folder))
        all_limits = list(_limits(study, own["time_limit"]))
        for method in [entry.chosen_for(instance) for entry in entries[listed]]:
            for limits in all_limits:
                if (key := _key([content, *method.identity, limits])) not in seen:
                    seen.add(key)
                    yield Run(key, _planned(key, instance, content, method, limits), instance, method, limits)
    if not entries:
        raise InputError("the study has no instances and no generators")


def most_threads(study: Study) -> int:
    for threads in (axis := as_axis(study.threads, "threads")):
        check_count("threads", threads)
    return int(max(axis))


def _limits(study: Study, time_limit: Any) -> Iterator[dict[str, Any]]:
    axes = {"solvers": study.solvers, "seeds": study.seeds, "time_limit": time_limit}
    for point in grid(axes | {key: getattr(study, key) for key in ("threads", "gap", "work_limit", "patience")}):
        check_range("time_limit", point["time_limit"], 0, 1e9)
        solver, seed = check_solver(point.pop("solvers")), point.pop("seeds")
        limits = dataclasses.asdict(checked_settings(**point, solver=solver, seed=seed))
        if limits["patience"] is None:
            del limits["patience"]  # which keeps the keys of stored runs
        yield limits


def _key(identity: Any) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()[:_KEY_LENGTH]


def _planned(key: str, instance: Instance, content: str, method: Chosen, limits: dict[str, Any]) -> dict[str, Any]:
    row = {"key": key, "instance": instance.label, "method": method.label, **limits}
    if not isinstance(problem := instance.problem, InputError):
        row |= {"problem": problem.kind, "nodes": problem.network.node_count, "edges": problem.network.edge_count}
        row["scenarios"] = len(getattr(problem, "scenario_names", ())) or None
    row["gap_limit"] = row.pop("gap")
    row |= {"instance_key": content[:_KEY_LENGTH], "method_key": _key(method.identity)}
    return row | {"instance_parameters": dict(instance.parameters), "method_parameters": method.columns}
