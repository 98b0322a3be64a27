"""A study's instances, made one at a time so that they need not fit in memory together."""

from __future__ import annotations

import glob
import hashlib
import itertools
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from rnd.api.generators import generator, parameters_of
from rnd.api.read import instances_in
from rnd.design.problem import Design
from rnd.errors import InputError, located, shown
from rnd.failure.problem import FailureFlow
from rnd.io.formats import SIDE_TABLES, Source
from rnd.io.json.documents import as_mapping, as_object, dump
from rnd.io.json.instance import encode_instance
from rnd.problem import Problem
from scaling.study import Study

OWN_SETTINGS = ("methods", "time_limit")
_OVERRIDES = ("criterion", "failures", "robustness", "path_cost", "weight_cost", "shortfall_cost", "power_flow")
_READING_OPTIONS = [
    key.name for key in fields(Source) if key.name not in ("frame", "graph", "top_level", "save_recipe")
]


class Instance(NamedTuple):
    label: str
    problem: Problem | InputError
    settings: Mapping[str, Any]
    """Those of the study's settings that its entry gives for itself."""


def instances_of(study: Study) -> Iterator[Instance]:
    """A file that cannot be read is an instance with an error. A mistake in the study itself is raised."""
    overrides = _grid(as_object(dict(as_mapping(study.overrides, "overrides")), "overrides", [], _OVERRIDES))
    applied: set[str] = set()
    # In a study that has failure flows, `failures` is their number, and designs stay as they are.
    everything = itertools.chain(_listed(study), _generated(study)) if "failures" in study.overrides else ()
    not_for_design = ("failures",) * any(isinstance(instance.problem, FailureFlow) for instance in everything)
    for instance in itertools.chain(_listed(study), _generated(study)):
        if isinstance(instance.problem, InputError):
            yield instance
            continue
        spared = not_for_design if isinstance(instance.problem, Design) else ()
        fitting = (
            tuple(
                (key, value) for key, value in changes.items() if hasattr(instance.problem, key) and key not in spared
            )
            for changes in overrides
        )
        for changes in dict.fromkeys(fitting):
            applied.update(dict(changes))
            with located("overrides"):
                problem = instance.problem._overridden(dict(changes)) if changes else instance.problem
            suffix = "".join(f" {key}={value}" for key, value in changes)
            yield Instance(instance.label + suffix, problem, instance.settings)
    for key in study.overrides.keys() - applied:
        raise InputError(f"overrides: no instance has the field {key}")


def fingerprint(instance: Instance) -> str:
    """Of the content: a file may be renamed, moved or saved another way."""
    if isinstance(instance.problem, InputError):
        content = str(instance.problem)
    else:
        content = dump(encode_instance(instance.problem) | {"name": None}, one_line=True)
    return hashlib.sha256(content.encode(errors="backslashreplace")).hexdigest()


def as_axis(value: Any, name: str) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{name}: the list is empty")
    return values


def _grid(axes: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [
        dict(zip(axes, point, strict=True)) for point in itertools.product(*(as_axis(axes[key], key) for key in axes))
    ]


def _entries(entries: Any) -> list[Any]:
    return list(entries) if isinstance(entries, list | tuple) else [entries]


def _listed(study: Study) -> Iterator[Instance]:
    for position, entry in enumerate(_entries(study.instances)):
        place = f"instances[{position}]"
        if isinstance(entry, Problem):
            yield Instance(entry.name or place, entry, {})
            continue
        options = {"path": str(entry)} if isinstance(entry, str | Path) else dict(as_mapping(entry, place))
        as_object(options, place, ["path"], [*_READING_OPTIONS, *_OVERRIDES, *OWN_SETTINGS])
        settings = {key: options.pop(key) for key in OWN_SETTINGS if key in options}
        pattern, folder = str(options.pop("path")), Path(study.folder)
        options |= {role: folder / str(options[role]) for role in SIDE_TABLES if role in options}
        names = (
            [pattern] if (folder / pattern).is_file() else sorted(glob.glob(pattern, root_dir=folder, recursive=True))
        )
        if not (names := [name for name in names if (folder / name).is_file()]):
            raise InputError(f"{place}: no file matches {shown(pattern)} in {folder}")
        for name in names:
            with located(place):
                source = Source.of(folder / name, **options)
            try:
                problems = list(instances_in(source))
            except InputError as error:
                problems = [error]
            for number, problem in enumerate(problems):
                yield Instance(name + f"#{number}" * (len(problems) > 1), problem, settings)


def _generated(study: Study) -> Iterator[Instance]:
    for position, entry in enumerate(_entries(study.generators)):
        place = f"generators[{position}]"
        axes = dict(as_object(entry, place, ["family"], as_mapping(entry, place)))
        family, settings = str(axes.pop("family")), {key: axes.pop(key) for key in OWN_SETTINGS if key in axes}
        with located(place):
            parameters = {parameter.name: parameter for parameter in parameters_of(family)}
        as_object(axes, place, [], parameters)
        for key, value in axes.items():
            if (
                _takes_list(parameters[key].annotation)
                and isinstance(value, list)
                and not any(isinstance(v, list) for v in value)
            ):
                axes[key] = [value]
        with located(place):
            for point in _grid(axes):
                label = family + "".join(f" {key}={value}" for key, value in point.items())
                yield Instance(label, generator(family)(**point), settings)


def _takes_list(annotation: Any) -> bool:
    return any(typing.get_origin(kind) is Sequence for kind in typing.get_args(annotation))
