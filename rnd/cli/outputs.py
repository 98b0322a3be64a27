"""Where `rnd solve` puts its results."""

from __future__ import annotations

import gzip
from collections import Counter
from pathlib import Path
from typing import Any

import click

from rnd.api.write import write, write_table
from rnd.base.extras import optional_module
from rnd.cli.inputs import Inputs
from rnd.errors import InputError
from rnd.io.formats import TABLES
from rnd.io.json.documents import dump
from rnd.io.json.result import encode_error, encode_result
from rnd.io.text import check_writable, extension, write_bytes
from rnd.plot.files import check_picture, save_picture
from rnd.problem import Problem
from rnd.result import Result, show_number


class Destination:
    """Refuses a bad output before any solving. An old file stays as it is until there is something to put there."""

    def __init__(self, output: Path | None, plot: Path | None, inputs: Inputs) -> None:
        self._to_stdout = str(output) == "-"
        self._file = None if self._to_stdout else output
        self.count = 1
        self.in_lines = self._file is not None and extension(self._file) == ".jsonl"
        self._statuses: Counter[str] = Counter()
        self._like = (
            inputs.source.path
            if self._file and inputs.source.is_pypsa and extension(self._file) in ("", ".nc")
            else None
        )
        if self._like and self._file and self._file.is_dir() and any(self._file.iterdir()):
            raise InputError(f"{self._file}: the folder is not empty")
        if self._file and not (self._like and self._file.is_dir()):
            check_writable(self._file)
            inputs.refuse_to_overwrite(self._file)
            if extension(self._file) == ".xlsx":
                optional_module("openpyxl", "an xlsx file", "tables")
        self._plot = plot
        if plot:
            check_picture(plot)

    def expect(self, count: int) -> None:
        self.count = count
        if count > 1 and self._file and not self.in_lines:
            raise InputError(f"{self._file}: there are {count} instances, so --output must end in .jsonl")
        if count > 1 and self._plot:
            raise InputError(f"{self._plot}: there are {count} instances, and --plot draws one")
        self.in_lines |= count > 1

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
        elif self._file and self._like:
            from rnd.io.pypsa_networks import export, with_plan

            if result.solution is not None:
                export(with_plan(problem, result.solution, self._like), self._file)  # type: ignore[arg-type]
        elif self._file and extension(self._file) in TABLES:
            if problem is not None:
                write_table(problem, result, self._file)
        elif self._file:
            write(result, self._file)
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
        line = dump(document, one_line=self.in_lines).encode(errors="backslashreplace")
        if self._to_stdout:
            click.echo(line, nl=False)
        elif self._file and not self._statuses:
            write_bytes(self._file, line)
        elif self._file:
            try:
                with self._file.open("ab", buffering=0) as file:
                    file.write(gzip.compress(line) if self._file.suffix.lower() == ".gz" else line)
            except OSError as error:
                raise InputError(f"{self._file}: cannot be written: {error.strerror}") from None

    def _say(self, text: str) -> None:
        click.echo(text, err=self._to_stdout)
