"""A function or a method's object that is given to a `Study` in Python. It travels by cloudpickle."""

from __future__ import annotations

import dataclasses
import hashlib
import pickle
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from rnd.base.extras import optional_module
from rnd.engine.own_methods import OwnMethod
from rnd.errors import InputError, shown
from rnd.problem import Problem
from scaling.functions import with_parameters
from scaling.user_methods import UserMethod, is_installed

_INCIDENTAL = {"__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


class PickledFunction(UserMethod):
    """The user's own modules are pickled by value, so that workers need no copy of them."""

    def __init__(self, given: Any) -> None:
        if (method := OwnMethod.of(given)) is None and not isinstance(given, type):
            raise InputError(f"expected a method's name, a table or a function of (problem, run), got {shown(given)}")
        self.name = given.__name__ if method is None else method.name
        self.defaults = {} if method is None else method._parameters()
        cloudpickle, content = optional_module("cloudpickle", "a study", "scaling"), _Content()
        modules: set[ModuleType] = set()
        try:
            self.content = content.digest(given)
            by_value = cloudpickle.list_registry_pickle_by_value()
            modules = {module for module in content.modules if module.__name__ not in by_value}
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            self._pickled = cloudpickle.dumps(given)
        except Exception as error:
            raise InputError(f"{self.name} cannot be sent to a worker: {error}") from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def arguments(
        self, problem: Problem, parameters: Mapping[str, Any], limits: Mapping[str, Any], scratch: Path
    ) -> dict[str, Any]:
        return {**limits, "method": with_parameters(pickle.loads(self._pickled), parameters, self.name)}


def digest_of(value: Any) -> str:
    """A hash of any value that is the same in another process, which a pickle's is not."""
    return _Content().digest(value)


class _Content:
    """Follows code and data through all that is the user's, and takes what is installed by its name."""

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self._seen: dict[int, Any] = {}

    def digest(self, value: Any) -> str:
        return hashlib.sha256(repr(self._of(value)).encode(errors="backslashreplace")).hexdigest()

    def _of(self, value: Any) -> Any:
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple):
            return [self._of(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self._of(item)) for item in value)
        if id(value) in self._seen:
            return "again"
        self._seen[id(value)] = value  # held, so that its id stays its own
        if isinstance(value, list):
            return [self._of(item) for item in value]
        if isinstance(value, Mapping):
            return [self._of(item) for item in value.items()]
        if isinstance(value, type | FunctionType | ModuleType) and not self._is_users(value):
            return getattr(value, "__module__", None), value.__name__
        return self._of(_parts(value))

    def _is_users(self, value: Any) -> bool:
        module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        if module is None or module.__name__ == "__main__":
            return True
        if is_users := bool(file := getattr(module, "__file__", None)) and not is_installed(str(file)):
            self.modules.add(module)
        return is_users


def _parts(value: Any) -> tuple[Any, ...]:
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, ModuleType):
        file = Path(getattr(value, "__file__", None) or "")
        return (file.read_bytes() if file.is_file() else value.__name__,)
    if isinstance(value, type):
        made = {"__dataclass_fields__", "__dataclass_params__", "__repr__"} if dataclasses.is_dataclass(value) else ()
        return value.__bases__, {key: item for key, item in vars(value).items() if key not in {*_INCIDENTAL, *made}}
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return (value.fget,)
    if hasattr(value, "__wrapped__"):  # such as a static method, a cached function or numba's
        return (value.__wrapped__,)
    try:
        reduced = value.__reduce_ex__(4)
    except TypeError:
        return (type(value),)
    return (reduced,) if isinstance(reduced, str) else tuple(map(_listed, reduced))


def _listed(part: Any) -> Any:
    return list(part) if isinstance(part, Iterator) else part


def _names(code: CodeType) -> list[str]:
    inner = (name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant))
    return [*code.co_names, *inner]
