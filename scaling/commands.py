"""A study's `command = [...]`: any program, run with no shell, whose answer is verified."""

from __future__ import annotations

import math
import os
import re
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import rnd
from rnd.api.read import read_answer
from rnd.engine.child_processes import THREAD_VARIABLES
from rnd.engine.own_methods import OwnMethod
from rnd.errors import InputError, VerificationError, shown, suggestion
from rnd.io.formats import MAPS_OUT, TABLES
from rnd.io.models import NoSolution
from rnd.io.text import extension, head_of
from rnd.problem import Problem
from rnd.result import TOLERANCE, Result
from scaling.user_files import UserFiles
from scaling.user_methods import UserMethod

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_OURS = ("instance", "model", "output", "seconds", "seed", "threads", "gap")
_QUOTED_BYTES = 300


class Command(UserMethod):
    """A program's words. Those that name files make its content, but for logs, which it may write itself."""

    def __init__(self, words: Any, folder: Path) -> None:
        if not isinstance(words, list | tuple) or not words or not all(map(_is_word, words)):
            example = '["./solver", "{instance}", "{output}"]'
            raise InputError(f"command: expected a list of words, such as {example}, got {shown(words)}")
        self._words = list(map(str, words))
        self._asked = {name for word in self._words for name in _PLACEHOLDER.findall(word)}
        if "output" not in self._asked:
            raise InputError("command: it must be told where to write its solution, by {output}")
        if os.path.dirname(program := self._words[0]) and not os.path.isabs(program) and not _is_file(folder, program):
            raise InputError(f"command: there is no {program} in {folder}")
        # A program at an absolute path, such as an interpreter, may differ from one worker to the next.
        named = (word.split("=")[-1] for word in self._words[os.path.isabs(program) :])
        self._files = UserFiles.read(folder, {w for w in named if _is_file(folder, w) and not w.endswith(".log")})
        self.name = Path(next((word for word in self._words[:2] if word in self._files.files), program)).name
        self.content = [self._words, self._files.digests]

    def check(self, parameters: Mapping[str, Any]) -> None:
        for key in parameters:
            if key in _OURS:
                raise InputError(f"{key}: the study fills in {{{key}}} itself, so a parameter needs another name")
            if key not in self._asked:
                raise InputError(f"{key}: the command has no {{{key}}} for this parameter")
        for word in self._words:
            if (found := _PLACEHOLDER.fullmatch(word)) and found[1] not in (known := [*_OURS, *parameters]):
                raise InputError(f"command: nothing fills in {word}; {suggestion(found[1], known)}")

    def arguments(
        self, problem: Problem, parameters: Mapping[str, Any], limits: Mapping[str, Any], scratch: Path
    ) -> dict[str, Any]:
        seconds, inputs = limits["time_limit"], {"instance": scratch / "instance.json", "model": scratch / "model.mps"}
        for name in self._asked & inputs.keys():
            rnd.write(problem, inputs[name])
        (answers := scratch / "answer").mkdir()
        output = answers / ("result.sol" if "model" in self._asked else "result.json")
        values = {**limits, **inputs, "output": output, "seconds": int(seconds) if seconds % 1 == 0 else seconds}
        values = {name: values[name] for name in _OURS} | dict(parameters)
        words = [_PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), word) for word in self._words]
        call = partial(_call, words, self._files.placed(scratch), answers, 1.05 * seconds + 3)
        # The command has a deadline of its own, so that an answer which comes at the limit is still checked.
        no_limits = dict.fromkeys(("time_limit", "work_limit", "patience"))
        return {**limits, **no_limits, "method": OwnMethod(call, self.name, parameters)}


def _is_word(word: Any) -> bool:
    return isinstance(word, str | int | float | os.PathLike) and "\0" not in str(word)


def _is_file(folder: Path, word: str) -> bool:
    return os.path.isfile(folder / word)  # unlike pathlib's, it takes a word that is too long to be a name


def _call(words: list[str], folder: Path, answers: Path, seconds: float, problem: Problem, run: rnd.Run) -> None:
    code = _exit_code(words, folder, log := answers.with_name("printed"), seconds, run.threads)
    ending = "did not end at its time limit, and was killed" if code is None else f"ended with exit code {code}"
    if code is None:
        run._run.halt("time limit")
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _QUOTED_BYTES, 0))
        printed = " ".join(file.read().decode(errors="replace").split())
    said = f"the command {ending}" + f"; it printed: {printed}" * bool(printed)
    written = (path for path in answers.iterdir() if path.is_file() and path.stat().st_size)
    if (path := min(written, key=lambda path: (_format_of(path) != extension(path), path), default=None)) is None:
        raise InputError(f"nothing was written to {{output}}, and {said}")
    try:
        with suppress(NoSolution):
            _offer(read_answer(problem, path := path.rename(path.with_suffix(_format_of(path)))), run)
    except (InputError, VerificationError) as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"the command's output was refused: {cause}" + f"; {said}" * (code != 0)) from None
    if code != 0 and run.best is not None:
        run._run.warn(said)


def _exit_code(words: list[str], folder: Path, log: Path, seconds: float, threads: int) -> int | None:
    """None if it had to be killed. What it has started ends with this process."""
    program = str(folder / words[0]) if os.path.dirname(words[0]) else words[0]
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads))
    with log.open("wb") as file:
        try:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            process = subprocess.Popen([program, *words[1:]], cwd=folder, env=environment, **streams)
        except OSError as error:
            raise InputError(f"{words[0]} cannot be run: {error.strerror}") from None
    with suppress(subprocess.TimeoutExpired):
        return process.wait(seconds)
    process.kill()
    process.wait()
    return None


def _format_of(path: Path) -> str:
    """The extension that a file's content calls for, since the program did not choose its name."""
    if extension(path) in (*TABLES, *MAPS_OUT):
        return extension(path)
    first = head_of(path).lstrip().split("\n")[0]
    if first.startswith("{"):
        return ".json"
    return ".csv" if re.match(r"[^#=]*[,;]|[^#=]*\t.*\t", first) else ".sol"


def _offer(answer: Any, run: rnd.Run) -> None:
    run.offer(answer)
    if not isinstance(answer, Result):
        return
    if answer.bound is not None:
        run.offer_bound(answer.bound)
    if answer.status == "infeasible":
        run._run.warn("the command says that the problem is infeasible, which is not checked")
    found = run._run.best.objective
    if found is not None and not math.isclose(
        found if answer.objective is None else answer.objective, found, rel_tol=TOLERANCE
    ):
        run._run.warn(f"the command gives its objective as {answer.objective}, but its solution's is {found}")
