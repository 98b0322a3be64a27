"""A study's `function = "module:name"`. The module is read when the study is planned, and imported only in a run."""

from __future__ import annotations

import ast
import dataclasses
import importlib
import re
import symtable
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from rnd.engine.own_methods import OwnMethod
from rnd.errors import InputError, shown, suggestion
from rnd.problem import Problem
from scaling.user_files import UserFiles
from scaling.user_methods import UserMethod, is_installed

_TAKEN = {*sys.stdlib_module_names, "rnd", "scaling"}


class ModuleFunction(UserMethod):
    """A function or a method's class in a module, with the modules beside it that it imports."""

    def __init__(self, text: str, folder: Path) -> None:
        if not (found := re.fullmatch(r"(\w+(?:\.\w+)*?)(?:\.py)?:(\w+)", text)):
            raise InputError(f'function: expected a module and a name, such as "mine:solve", got {shown(text)}')
        self.name, self._module, self._attribute = f"{found[1]}:{found[2]}", found[1], found[2]
        if (package := self._module.split(".")[0]) in _TAKEN:
            raise InputError(f"function: Python or rnd has a module called {package} already; rename yours")
        root = next((root for root in (folder, *map(Path, sys.path)) if _file_of(root, self._module)), None)
        if root is None:
            raise InputError(f"function: there is no {self._module.replace('.', '/')}.py in {folder}, or installed")
        self._is_installed = is_installed(str(root))
        trees = _imported(root, self._module, package if self._is_installed else None)
        self._files = UserFiles.read(root, trees)
        self.content = [self.name, self._files.digests]
        self._keywords = _keywords_of(trees[_file_of(root, self._module) or ""], self._module, self._attribute)

    def check(self, parameters: Mapping[str, Any]) -> None:
        for key in parameters if self._keywords is not None else ():
            if key not in (known := self._keywords or ()):
                raise InputError(f"{self.name} has no parameter {key!r}" + f"; {suggestion(key, known)}" * bool(known))

    def arguments(
        self, problem: Problem, parameters: Mapping[str, Any], limits: Mapping[str, Any], scratch: Path
    ) -> dict[str, Any]:
        if not self._is_installed:
            sys.dont_write_bytecode = True  # which would outlive an edit that is made in the same second
            root, tops = self._files.placed(scratch), {re.split(r"[/.]", name)[0] for name in self._files.files}
            sys.meta_path.insert(0, _Finder(root, tops))
            sys.path.append(str(root))  # for what the module imports in ways that reading it does not show
            if (package := self._module.split(".")[0]) in sys.modules:
                raise InputError(f"rnd uses a package called {package}; rename your module")
        function = getattr(importlib.import_module(self._module), self._attribute)
        return {**limits, "method": with_parameters(function, parameters, self.name)}


def with_parameters(given: Any, parameters: Mapping[str, Any], name: str) -> OwnMethod:
    """The method for a user's function, dataclass or class."""
    if isinstance(given, type):
        given = given(**parameters)
    elif parameters and dataclasses.is_dataclass(given):
        given = dataclasses.replace(given, **parameters)  # type: ignore[type-var]
    elif parameters and callable(given):
        given = partial(given, **parameters)
    if (method := OwnMethod.of(given)) is None:
        raise InputError(f"{name} is neither a function of (problem, run) nor a subclass of rnd.Method with a `solve`")
    return method


class _Finder:
    """Finds the user's modules first, without letting other files of that folder hide installed ones."""

    def __init__(self, root: Path, names: set[str]) -> None:
        self._root, self._names = root, names

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        return PathFinder.find_spec(name, [str(self._root)]) if name in self._names else None


def _file_of(root: Path, module: str) -> str | None:
    stem = module.replace(".", "/")
    return next((name for name in (f"{stem}/__init__.py", f"{stem}.py") if (root / name).is_file()), None)


def _imported(root: Path, first: str, package: str | None) -> dict[str, ast.Module]:
    """The files under `root` that importing a module runs, or only those of one package."""
    trees: dict[str, ast.Module] = {}
    waiting = [first]
    while waiting:
        parts = waiting.pop().split(".")
        if not all(parts) or parts[0] in _TAKEN or package not in (None, parts[0]):
            continue
        for name in (_file_of(root, ".".join(parts[: count + 1])) for count in range(len(parts))):
            if name is not None and name not in trees:
                trees[name] = _parsed(root / name)
                waiting += _imports_in(trees[name], name.split("/")[:-1])
    return trees


def _parsed(path: Path) -> ast.Module:
    try:
        compile(source := path.read_bytes(), path, "exec", dont_inherit=True)  # finds more faults than parsing does
        return ast.parse(source)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno or 1}: {error.msg}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def _imports_in(tree: ast.Module, package: list[str]) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else []
            yield from (".".join([*above, *filter(None, [node.module]), alias.name]) for alias in node.names)


def _keywords_of(tree: ast.Module, module: str, name: str) -> list[str] | None:
    """A function's parameters after the problem and the run, or None if the source alone does not tell."""
    names = symtable.symtable(source := ast.unparse(tree), module, "exec").get_identifiers()
    if name not in names and "import *" not in source and "__getattr__" not in names:
        defined = [node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
        raise InputError(f"function: {module} has no {name!r}" + f"; {suggestion(name, defined)}" * bool(defined))
    found = [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == name]
    if not found or found[-1].decorator_list or (signature := found[-1].args).kwarg:
        return None
    return [each.arg for each in [*signature.posonlyargs, *signature.args][2:] + signature.kwonlyargs]
