"""The table of file formats. A format's module is imported when it is first needed."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from rnd.errors import InputError, RndWarning
from rnd.families import PACKAGES
from rnd.io.text import extension, read_bytes, read_text, stem
from rnd.problem import Problem
from rnd.validation import one_of

_READERS = {
    ".json": "json_instance.read_json",
    ".stp": "steiner.read_steiner",
    ".gr": "steiner.read_steiner",
    ".graph": "splice.read_graphs",
    ".grp": "splice.read_graphs",
    ".min": "dimacs.read_min",
    ".max": "dimacs.read_max",
}
_WRITERS = {
    ".json": "json_instance.write_json",
    ".min": "dimacs.write_min",
    ".max": "dimacs.write_max",
}


@dataclass(frozen=True)
class Source:
    """A file, and what the user has said about it."""

    path: Path
    problem: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.problem is not None:
            one_of(self.problem, list(PACKAGES), "problem")

    @property
    def name(self) -> str:
        return stem(self.path)

    def text(self) -> str:
        return read_text(self.path, self.encoding)


def reader_for(source: Source) -> Callable[[Source], Iterable[Problem | InputError]]:
    if extension(source.path) not in _READERS:
        read_bytes(source.path)  # a missing file is the more useful complaint
        raise InputError(f"unknown extension {extension(source.path)!r}; expected one of {', '.join(_READERS)}")
    return _function(_READERS[extension(source.path)])


def write_problem(problem: Problem, path: Path) -> None:
    if extension(path) not in _WRITERS:
        raise InputError(f"{path}: a problem is written as one of {', '.join(_WRITERS)}")
    _function(_WRITERS[extension(path)])(problem, path)


def _function(name: str) -> Any:
    module, function = name.split(".")
    return getattr(import_module(f"rnd.io.{module}"), function)


def warn_of_loss(path: Path, losses: list[str]) -> None:
    if losses:
        warnings.warn(f"{path}: lost on the way: {'; '.join(losses)}", RndWarning, stacklevel=2)
