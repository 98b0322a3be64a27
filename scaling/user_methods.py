"""What a study needs of a method that is not one of ours."""

from __future__ import annotations

import os
import sysconfig
import traceback
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from site import getsitepackages, getusersitepackages
from typing import Any

import rnd
from rnd.errors import RndError
from rnd.problem import Problem


class UserMethod(ABC):
    """A function or a program, in a form that can be sent to a worker.

    Attributes
    ----------
    name
        Its label, unless the study gives one.
    content
        JSON that changes when the method does, for the keys of its runs.
    defaults
        The parameters that it has before the study gives any.
    """

    name: str
    content: Any
    defaults: Mapping[str, Any] = {}

    def check(self, parameters: Mapping[str, Any]) -> None:  # noqa: B027
        """Raises InputError if it is sure not to take these."""

    @abstractmethod
    def arguments(
        self, problem: Problem, parameters: Mapping[str, Any], limits: Mapping[str, Any], scratch: Path
    ) -> dict[str, Any]:
        """The arguments for `rnd.solve`, in the process that will call it. `scratch` is a folder for this run."""


def is_installed(file: str) -> bool:
    """Whether a source file is Python's, a package's or ours, and so not the user's."""
    return file.startswith("<frozen") or any(map(Path(file).resolve().is_relative_to, _installed_folders()))


def described(error: BaseException) -> str:
    """An exception, with the last place in the user's code that it passed."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not is_installed(frame.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    text = str(error) if isinstance(error, RndError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    return text + place


@cache
def _installed_folders() -> list[Path]:
    ours = (os.path.dirname(rnd.__file__), os.path.dirname(__file__))
    folders = (sysconfig.get_path("stdlib"), *getsitepackages(), getusersitepackages(), *ours)
    return [Path(folder).resolve() for folder in folders]
