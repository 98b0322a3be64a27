"""A study's methods: each entry, at each point of the grid of its parameters."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rnd.api.solve import choose_method
from rnd.engine.family import Method, family_of
from rnd.engine.own_methods import OwnMethod, storable
from rnd.errors import InputError, located, suggestion
from rnd.io.json.documents import as_mapping, as_object
from scaling.axes import as_axis, grid
from scaling.callables import PickledFunction, digest_of
from scaling.commands import Command
from scaling.functions import ModuleFunction
from scaling.instances import Instance
from scaling.user_methods import UserMethod

_KINDS = ("name", "function", "command")


class Chosen(NamedTuple):
    """A method for one instance."""

    label: str
    identity: list[Any]
    """The method's part of a run's key."""
    columns: dict[str, Any]
    method: Method | UserMethod | None
    parameters: dict[str, Any]
    """The parameters that a user's method is still to be given."""


class Entry(NamedTuple):
    """A method as the study gives it, with one value for each parameter."""

    place: str
    method: str | Method | UserMethod
    label: str | None
    parameters: dict[str, Any]

    def chosen_for(self, instance: Instance) -> Chosen:
        if isinstance(self.method, UserMethod):
            columns = {**self.method.defaults, **_flat(storable(self.parameters))}
            label = self.label or self.method.name + _settings(columns)
            identity = [self.method.content, digest_of(sorted(self.parameters.items()))]
            return Chosen(label, identity, columns, self.method, self.parameters)
        if isinstance(instance.problem, InputError):
            label = self.label or str(getattr(self.method, "name", self.method))
            return Chosen(label, [label, {}], {}, None, {})
        with located(f"{self.place}, on {instance.label}"):
            method: Any = choose_method(instance.problem.kind, family_of(instance.problem), self.method)
        method = _with_parameters(method, self.parameters, self.place)
        changed = _changed(method)
        label = self.label or method.name + _settings({key: changed[key] for key in changed if key != "variant"})
        return Chosen(label, [method.name, changed], _flat(storable(method)), method, {})


def entries_of(methods: Any, folder: Path) -> list[Entry]:
    """Reads the files of a user's methods, so later edits do not reach the entries."""
    return [
        entry
        for position, given in enumerate(as_axis(methods, "methods"))
        for entry in _entries(given, folder, f"methods[{position}]")
    ]


def _entries(given: Any, folder: Path, place: str) -> Iterator[Entry]:
    table = dict(as_mapping(given, place)) if isinstance(given, Mapping) else {"name": given}
    with located(place):
        label, method = table.pop("label", None), _method_in(table, folder)
        points = _points(table)
        for point in points if isinstance(method, UserMethod) else ():
            method.check(point)  # type: ignore[union-attr]
    flat = [_flat(storable(point)) for point in points]
    varied = [key for key in flat[0] if any(other.get(key) != flat[0][key] for other in flat)]
    for point, values in zip(points, flat, strict=True):
        own = f"{label}{_settings({key: values.get(key) for key in varied})}" if label else None
        yield Entry(place, method, own, point)


def _method_in(table: dict[str, Any], folder: Path) -> str | Method | UserMethod:
    """Takes the key that says which method it is out of the table."""
    if len(kinds := [kind for kind in _KINDS if kind in table]) != 1:
        hints = [hint for key in table if (hint := suggestion(key, _KINDS)).startswith("did") and not kinds]
        raise InputError("; ".join(["expected exactly one of the keys name, function and command", *hints[:1]]))
    given = table.pop(kind := kinds[0])
    if kind == "command":
        return Command(given, folder)
    if isinstance(given, str):
        return ModuleFunction(given, folder) if kind == "function" else given
    return given if isinstance(given, Method) and OwnMethod.of(given) is None else PickledFunction(given)


def _points(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A list is an axis in a group of parameters too."""
    return grid({key: _points(value) if isinstance(value, Mapping) else value for key, value in table.items()})


def _flat(parameters: Any) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in parameters.items():
        flat |= {f"{key}.{name}": item for name, item in _flat(value).items()} if type(value) is dict else {key: value}
    return flat


def _settings(parameters: Mapping[str, Any]) -> str:
    return "".join(f" {key}={value}" for key, value in parameters.items())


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
