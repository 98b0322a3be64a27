"""Where `rnd solve` puts its results."""

from __future__ import annotations

import gzip
from collections import Counter
from collections.abc import Sequence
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
            from rnd.io.pypsa_networks import export, with_plan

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
        """With no problem, there is no table and no picture."""
        if self.in_lines or self._to_stdout:
            self._put(encode_result(result))
        for file in (file for file in self._files if extension(file) != ".jsonl"):
            self._write(file, problem, result)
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
        if self._plot and problem is not None and not result.interrupted:
            from rnd.plot.networks import network

            save_picture(self._plot, lambda ax: network(problem, result, ax=ax))

    def add_error(self, error: InputError) -> None:
        click.echo(f"error: {error}", err=True)
        self._put(encode_error(error))
        self._statuses["error"] += 1

    def _put(self, document: dict[str, Any]) -> None:
        if self._to_stdout:
            click.echo(dump(document, one_line=self.in_lines).encode(errors="backslashreplace"), nl=False)
        for path in (file for file in self._files if extension(file) == ".jsonl"):
            line = dump(document, one_line=True).encode(errors="backslashreplace")
            if not self._statuses:
                write_bytes(path, line)
                continue
            try:
                with path.open("ab", buffering=0) as file:
                    file.write(gzip.compress(line) if path.suffix.lower() == ".gz" else line)
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def _say(self, text: str) -> None:
        click.echo(text, err=self._to_stdout)
