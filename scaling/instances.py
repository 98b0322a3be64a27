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
from rnd.engine.own_methods import storable
from rnd.errors import InputError, located, shown
from rnd.failure.problem import FailureFlow
from rnd.io.formats import SIDE_TABLES, Source, is_share
from rnd.io.json.documents import as_mapping, as_object, dump
from rnd.io.json.instance import encode_instance
from rnd.io.text import stem
from rnd.network import Network
from rnd.problem import Problem
from scaling.axes import as_axis, as_plain, grid
from scaling.sampling import SAMPLED, SAMPLING_PARAMETERS, Graph, graphs_in, sampled
from scaling.study import Study

OWN_SETTINGS = ("methods", "time_limit")
_OVERRIDES = (
    *("criterion", "failures", "robustness", "path_cost", "weight_cost"),
    *("shortfall_cost", "power_flow", "budget"),
)
_READING_OPTIONS = [
    key.name for key in fields(Source) if key.name not in ("frame", "graph", "top_level", "save_recipe")
]


class Instance(NamedTuple):
    label: str
    problem: Problem | InputError
    settings: Mapping[str, Any]
    """The study's settings that this instance's entry gives for itself."""
    parameters: Mapping[str, Any] = {}
    """The generator's parameters, and the overrides."""
    other_names: Sequence[str] = ()
    """What a table of reference values may call it."""


def instances_of(study: Study) -> Iterator[Instance]:
    """A file that cannot be read is an instance with an error. A mistake in the study itself is raised."""
    overrides = grid(as_object(dict(as_mapping(study.overrides, "overrides")), "overrides", [], _OVERRIDES))
    applied: set[str] = set()
    # In a study that has failure flows, `failures` is their number, and designs stay as they are.
    everything = itertools.chain(_listed(study), _generated(study)) if "failures" in study.overrides else ()
    not_for_design = ("failures",) * any(isinstance(instance.problem, FailureFlow) for instance in everything)
    for instance in itertools.chain(_listed(study), _generated(study)):
        if isinstance(instance.problem, InputError):
            yield instance
            continue
        spared = not_for_design if isinstance(instance.problem, Design) else ()
        spared += ("budget",) * (getattr(instance.problem, "deviation", None) is None)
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
            names = [name + suffix for name in instance.other_names]
            parameters = {**instance.parameters, **storable(dict(changes))}
            yield Instance(instance.label + suffix, problem, instance.settings, parameters, names)
    for key in study.overrides.keys() - applied:
        raise InputError(f"overrides: no instance has the field {key}")


def fingerprint(instance: Instance) -> str:
    """A hash of the content, since a file may be renamed, moved or saved another way."""
    if isinstance(instance.problem, InputError):
        content = str(instance.problem)
    else:
        content = dump(encode_instance(instance.problem) | {"name": None}, one_line=True)
    return hashlib.sha256(content.encode(errors="backslashreplace")).hexdigest()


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
        parameters = storable({key: options[key] for key in _OVERRIDES if key in options})
        pattern, folder = str(options.pop("path")), Path(study.folder)
        options |= {
            role: folder / str(options[role]) for role in SIDE_TABLES if role in options and not is_share(options[role])
        }
        with located(place):
            sources = {name: Source.of(folder / name, **options) for name in _matching(pattern, folder)}
        for name, source in sources.items():
            try:
                problems = list(instances_in(source))
            except InputError as error:
                problems = [error]
            for number, problem in enumerate(problems):
                part = f"#{number}" * (len(problems) > 1)
                names = [Path(name).name + part, stem(Path(name)) + part, getattr(problem, "name", None) or name]
                yield Instance(name + part, problem, settings, parameters, names)


def _matching(pattern: str, folder: Path) -> list[str]:
    names = [pattern] if (folder / pattern).is_file() else sorted(glob.glob(pattern, root_dir=folder, recursive=True))
    if not (names := [name for name in names if (folder / name).is_file()]):
        raise InputError(f"no file matches {shown(pattern)} in {folder}")
    return names


def _generated(study: Study) -> Iterator[Instance]:
    for position, entry in enumerate(_entries(study.generators)):
        place = f"generators[{position}]"
        axes = {
            key: as_plain(value) for key, value in as_object(entry, place, ["family"], as_mapping(entry, place)).items()
        }
        family, settings = str(axes.pop("family")), {key: entry[key] for key in OWN_SETTINGS if key in axes}
        axes = {key: value for key, value in axes.items() if key not in OWN_SETTINGS}
        is_sampled = family.replace("_", "-") == SAMPLED
        with located(place):
            parameters = {each.name: each for each in (SAMPLING_PARAMETERS if is_sampled else parameters_of(family))}
        as_object(axes, place, ["network"] * is_sampled, parameters)
        for key, value in axes.items():
            is_flat = isinstance(value, list) and not any(isinstance(item, list) for item in value)
            if is_flat and _takes_list(parameters[key].annotation):
                axes[key] = [value]
        defaults = {key: each.default for key, each in parameters.items() if key != "name"}
        with located(place):
            graphs = _graphs(axes["network"], Path(study.folder)) if is_sampled else {}
            for point in grid(axes | {"network": list(graphs)} if is_sampled else axes):
                label = family + "".join(f" {key}={value}" for key, value in point.items())
                problem = sampled(graphs, **point) if is_sampled else generator(family)(**point)
                columns = storable({"family": family} | defaults | point)
                yield Instance(label, problem, settings, columns, [problem.name or label])


def _graphs(given: Any, folder: Path) -> dict[str, Graph]:
    """The graphs to sample scenarios on, by name."""
    graphs = {}
    for position, entry in enumerate(as_axis(given, "network")):
        if isinstance(entry, Network):
            graphs[f"#{position}"] = Graph(entry, {})
            continue
        options = {"path": str(entry)} if isinstance(entry, str | Path) else dict(as_mapping(entry, "network"))
        as_object(options, "network", ["path"], _READING_OPTIONS)
        for name in _matching(str(options.pop("path")), folder):
            found = graphs_in(folder / name, options)
            graphs |= {name + f"#{number}" * (len(found) > 1): graph for number, graph in enumerate(found)}
    return graphs


def _takes_list(annotation: Any) -> bool:
    return any(typing.get_origin(kind) is Sequence for kind in typing.get_args(annotation))
