"""The runs of a study, each with the key under which its result is stored."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from rnd.api.solve import choose_method
from rnd.base.arguments import check_count, check_range
from rnd.engine.family import Method, family_of
from rnd.engine.watchdog import checked_settings
from rnd.errors import InputError, located
from rnd.io.json.documents import as_mapping, as_object
from rnd.mip.solvers import check_solver
from rnd.problem import Problem
from scaling.instances import Instance, as_axis, fingerprint, instances_of
from scaling.study import Study, memory_bytes


class Run(NamedTuple):
    key: str
    labels: dict[str, Any]
    """Its columns in the results that are known beforehand."""
    problem: Problem | InputError
    arguments: dict[str, Any]
    """For `rnd.solve`."""


def runs_of(study: Study) -> Iterator[Run]:
    """Raises InputError at a mistake in the study, so going through all runs once checks it."""
    memory_bytes(study.memory_limit)
    check_count("threads", study.threads)
    empty = True
    for instance in instances_of(study):
        empty, content = False, fingerprint(instance)
        own = {"methods": study.methods, "time_limit": study.time_limit, **instance.settings}
        methods = [
            _method(entry, instance, f"methods[{i}]") for i, entry in enumerate(as_axis(own["methods"], "methods"))
        ]
        axes = (
            as_axis(study.solvers, "solvers"),
            as_axis(study.seeds, "seeds"),
            as_axis(own["time_limit"], "time_limit"),
        )
        seen = set()
        for (label, method), solver, seed, limit in itertools.product(methods, *axes):
            check_range("time_limit", limit, 0, 1e9)
            arguments = dataclasses.asdict(
                checked_settings(
                    limit, study.work_limit, study.gap, seed, study.threads, check_solver(solver), study.patience
                )
            )
            if study.patience is None:
                del arguments["patience"]  # which keeps the keys of stored runs
            parameters = _changed(method) if method else {}
            identity = json.dumps(
                [content, method.name if method else label, parameters, arguments], sort_keys=True, default=str
            )
            if (key := hashlib.sha256(identity.encode()).hexdigest()[:24]) not in seen:
                seen.add(key)
                labels = {"instance": instance.label, "method": label, **arguments, **_size(instance)}
                yield Run(key, labels, instance.problem, {"method": method, **arguments})
    if empty:
        raise InputError("the study has no instances and no generators")


def _method(entry: Any, instance: Instance, place: str) -> tuple[str, Method | None]:
    given = (
        {"name": entry}
        if isinstance(entry, str | Method)
        else dict(as_object(entry, place, ["name"], as_mapping(entry, place)))
    )
    name, label = given.pop("name"), given.pop("label", None)
    if isinstance(instance.problem, InputError):
        return str(label or getattr(name, "name", name)), None
    with located(f"{place}, on {instance.label}"):
        method: Any = choose_method(instance.problem.kind, family_of(instance.problem), name)
    method = _with_parameters(method, given, place)
    settings = "".join(f" {key}={value}" for key, value in _changed(method).items() if key != "variant")
    return str(label or method.name + settings), method


def _with_parameters(defaults: Any, given: Any, place: str) -> Any:
    """A parameter that is a dataclass itself may be given as a table."""
    given = dict(as_object(given, place, [], [field.name for field in dataclasses.fields(defaults)]))
    for name, value in given.items():
        if dataclasses.is_dataclass(getattr(defaults, name)) and not dataclasses.is_dataclass(value):
            given[name] = _with_parameters(getattr(defaults, name), value, f"{place}.{name}")
    with located(place):
        return dataclasses.replace(defaults, **given)


def _changed(method: Any) -> dict[str, Any]:
    """Defaults are left out, so that a parameter added later does not change the keys of stored runs."""
    changed: dict[str, Any] = {}
    for field in dataclasses.fields(method):
        if dataclasses.is_dataclass(value := getattr(method, field.name)):
            changed |= {f"{field.name}.{name}": inner for name, inner in _changed(value).items()}
        elif value != field.default:
            changed[field.name] = value
    return changed


def _size(instance: Instance) -> dict[str, Any]:
    if isinstance(problem := instance.problem, InputError):
        return {}
    scenarios = len(getattr(problem, "scenario_names", ())) or None
    return {
        "problem": problem.kind,
        "nodes": problem.network.node_count,
        "edges": problem.network.edge_count,
        "scenarios": scenarios,
    }
