"""What a study asks for."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from rnd.errors import InputError, located, shown
from rnd.io.json.documents import as_object
from rnd.io.text import read_text

VERSION = 1
_UNITS = {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40}


@dataclass(frozen=True, kw_only=True)
class Study:
    """Every instance is crossed with every method, solver, seed and time limit. The fields are the study file's keys.

    Parameters
    ----------
    instances
        File patterns; tables with a `path` and the options of `rnd.read`; or problems.
    generators
        Tables with a `family` and its parameters. Each list is an axis of a grid.
    methods
        Names; methods' dataclasses; functions of `(problem, run)`; or tables with a `name`, a `function` or a
        `command`, its parameters and perhaps a `label`. Each list among the parameters is an axis of a grid.
    overrides
        Fields of the problems to set, such as `criterion`. Each list is an axis of a grid.
    work_limit, gap, patience
        For each run, as in `rnd.solve`. Each may be a list.
    threads, memory_limit
        For each run. The threads may be a list. The limit is bytes, or text such as "2 GB", for all of the run's
        processes together.
    reference
        A table's file, or a mapping, of the best known objective of each instance.
    folder
        What the patterns, the reference and the files of a user's methods are relative to.
    """

    instances: Sequence[Any] = ()
    generators: Sequence[Mapping[str, Any]] = ()
    methods: Sequence[Any] = ("auto",)
    solvers: Sequence[str] = ("highs",)
    seeds: Sequence[int] = (0,)
    time_limit: float | Sequence[float] = 60
    work_limit: float | Sequence[float] | None = None
    gap: float | Sequence[float] = 0
    patience: float | Sequence[float] | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    threads: int | Sequence[int] = 1
    memory_limit: str | int | None = None
    folder: str | os.PathLike[str] = "."
    reference: str | os.PathLike[str] | Mapping[str, float] | None = None

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Study:
        """Reads a TOML study file."""
        with located(path):
            try:
                document = tomllib.loads(read_text(Path(path)))
            except (ValueError, RecursionError) as error:
                raise InputError(str(error) if isinstance(error, InputError) else f"not valid TOML: {error}") from None
            if (version := document.pop("version", VERSION)) != VERSION:
                raise InputError(f"version: this rnd reads version {VERSION}, not {shown(version)}")
            as_object(document, "top level", [], [key.name for key in fields(cls) if key.name != "folder"])
        return cls(**document, folder=Path(path).parent)


def memory_bytes(limit: str | int | None) -> int | None:
    if limit is None:
        return None
    found = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([a-z]*)", str(limit).strip().lower())
    size = float(found[1]) * _UNITS.get(found[2], 0 if found[2] else 1) if found else 0
    if size < 1e6:
        raise InputError(f'memory_limit: expected a size such as "2 GB", got {shown(limit)}')
    return int(size)
