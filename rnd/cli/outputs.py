"""Where `rnd solve` puts its results."""

from __future__ import annotations

import gzip
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from rnd.api.write import check_plan_file, write, write_table
from rnd.cli.inputs import Inputs
from rnd.errors import InputError
from rnd.io.formats import PLANS, TABLES, check_result_format
from rnd.io.json.documents import dump
from rnd.io.json.result import encode_error, encode_result
from rnd.io.text import check_writable, extension, write_bytes
from rnd.plot.files import check_picture, save_picture
from rnd.problem import Problem
from rnd.result import Result, show_number

Step = Callable[[], object]


class Destination:
    """Refuses a bad output before any solving. An old file stays as it is until there is something to put there."""

    def __init__(self, outputs: Sequence[Path], plot: Path | None, inputs: Inputs) -> None:
        self._to_stdout = any(str(output) == "-" for output in outputs)
        self._files = list(dict.fromkeys(output for output in outputs if str(output) != "-"))
        self.count, self._source, self._plot = 1, inputs.source, plot
        self.in_lines = any(extension(file) == ".jsonl" for file in self._files)
        self._statuses: Counter[str] = Counter()
        for file in self._files:
            if not self._is_pypsa(file):
                check_result_format(file)
            if not (self._is_pypsa(file) and file.is_dir()):
                check_writable(file)
            elif any(file.iterdir()):
                raise InputError(f"{file}: the folder is not empty")
            inputs.refuse_to_overwrite(file)
        if plot:
            check_picture(plot)

    def expect(self, instances: Sequence[Problem | InputError]) -> None:
        self.count = count = len(instances)
        for file in self._files:
            if count > 1 and extension(file) != ".jsonl":
                raise InputError(f"{file}: there are {count} instances, so --output must end in .jsonl")
            if extension(file) in PLANS and not isinstance(instances[0], InputError):
                check_plan_file(instances[0], file)
        if count > 1 and self._plot:
            raise InputError(f"{self._plot}: there are {count} instances, and --plot draws one")
        self.in_lines |= count > 1

    def _is_pypsa(self, file: Path) -> bool:
        return self._source.is_pypsa and extension(file) in ("", ".nc")

    def _write(self, file: Path, problem: Any, result: Result) -> None:
        if not self._is_pypsa(file) and extension(file) not in PLANS:
            write(result, file)
        elif result.solution is None and (problem is None or extension(file) not in (*TABLES, ".html")):
            click.echo(f"warning: there is no solution, so {file} is not written", err=True)
        elif self._is_pypsa(file):
            from rnd.io.pypsa.networks import export
            from rnd.io.pypsa.plans import with_plan

            export(with_plan(problem, result.solution, self._source.path), file)  # type: ignore[arg-type]
        else:
            write_table(problem, result, file)

    def __enter__(self) -> Destination:
        return self

    def __exit__(self, *_: object) -> None:
        if self.count > 1 and self._statuses:
            tally = ", ".join(f"{count} {status}" for status, count in self._statuses.items())
            self._say(f"{self._statuses.total()} of {self.count} instances: {tally}")

    def add(self, problem: Problem | None, result: Result) -> None:
        """With no problem, there is no table and no picture. An output that fails does not stop the others."""
        steps = self._puts(encode_result(result)) if self.in_lines or self._to_stdout else []
        steps += [partial(self._write, file, problem, result) for file in self._files if extension(file) != ".jsonl"]
        steps.append(partial(self._report, problem, result))
        if self._plot and problem is not None and not result.interrupted:
            from rnd.plot.networks import network

            steps.append(partial(save_picture, self._plot, lambda ax: network(problem, result, ax=ax)))
        _try_all(steps)

    def _report(self, problem: Problem | None, result: Result) -> None:
        if self.count == 1:
            self._say(str(result))
            for line in problem.reading.summary().splitlines() if problem and problem.reading else ():
                self._say(f"{'read':<10} {line}")
        else:
            figures = (
                result.explanation or f"objective {show_number(result.objective)}, bound {show_number(result.bound)}"
            )
            self._say(
                f"{self._statuses.total():>4} {result.status:<10} {result.seconds:6.2f} s  {figures}  ({result.name})"
            )
        self._statuses[str(result.status)] += 1

    def add_error(self, error: InputError) -> None:
        click.echo(f"error: {error}", err=True)
        _try_all(self._puts(encode_error(error)))
        self._statuses["error"] += 1

    def _puts(self, document: dict[str, Any]) -> list[Step]:
        """The steps that write a document to the outputs that take one after another."""
        files = [file for file in self._files if extension(file) == ".jsonl"]
        content = dump(document, one_line=self.in_lines).encode(errors="backslashreplace")
        steps: list[Step] = [partial(self._append, file, content) for file in files]
        return [partial(_echo, content, nl=False), *steps] if self._to_stdout else steps

    def _append(self, path: Path, line: bytes) -> None:
        if not self._statuses:
            write_bytes(path, line)
            return
        try:
            with path.open("ab", buffering=0) as file:
                file.write(gzip.compress(line) if path.suffix.lower() == ".gz" else line)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def _say(self, text: str) -> None:
        _echo(text, err=self._to_stdout)


def _echo(message: str | bytes, **options: bool) -> None:
    try:
        click.echo(message, **options)  # type: ignore[arg-type]
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"standard output cannot be written: {error.strerror}") from None


def _try_all(steps: list[Step]) -> None:
    """Takes every step, and then raises what went wrong."""
    errors: list[Exception] = []
    for step in steps:
        try:
            step()
        except (InputError, BrokenPipeError) as error:
            errors.append(error)
    if messages := dict.fromkeys(str(error) for error in errors if isinstance(error, InputError)):
        raise InputError("; ".join(messages))
    if errors:
        raise errors[0]
