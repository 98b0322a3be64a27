"""The `rnd-study` command."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rnd.cli.help import Command
from rnd.cli.shell import run_command
from rnd.errors import InputError
from rnd.version import __version__

if TYPE_CHECKING:
    from scaling.driver import StudyProgress

_LINE_SECONDS = 10


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rnd-study")
def study() -> None:
    """Batch solves and scaling studies."""


@study.command(cls=Command, example="rnd-study run study.toml --out results --workers 2")
@click.argument("file", type=Path)
@click.option(
    "--out", type=Path, metavar="DIR", help="The folder for the results. Runs that are in it are not repeated."
)
@click.option("--workers", type=int, metavar="N", help="Of the local cluster.  [default: as many as fit the cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
@click.option("--retry-errors", is_flag=True, help="Repeat the runs that ended in an error.")
@click.option("--dry-run", is_flag=True, help="List the runs and the longest that they can take.")
def run(
    file: Path, out: Path | None, workers: int | None, scheduler: str | None, retry_errors: bool, dry_run: bool
) -> None:
    """Run the study in FILE. The exit code is 0 once every run is recorded, errors included."""
    from scaling import driver

    if dry_run:
        _list_runs(file, out, workers, retry_errors)
        return
    if out is None:
        raise InputError("--out: give the folder for the results")
    with _progress_display() as show:
        table = driver.run(file, out, workers=workers, client=scheduler, retry_errors=retry_errors, on_progress=show)
    tally = ", ".join(f"{count} {status}" for status, count in table.status.value_counts().items())
    click.echo(f"{len(table)} runs: {tally}\n{out / 'results.csv'}\n{out / 'report.html'}")


@study.command(cls=Command, example="rnd-study report results")
@click.argument("folder", type=Path)
def report(folder: Path) -> None:
    """Write report.html and results.csv for the runs that are done in FOLDER."""
    from scaling import reporting

    click.echo(reporting.report(folder))


def _list_runs(file: Path, out: Path | None, workers: int | None, retry_errors: bool) -> None:
    from scaling.cluster import local_workers
    from scaling.driver import planned_runs

    loaded, rows = planned_runs(file, out, retry_errors)
    for row in rows:
        state = "unreadable" if "problem" not in row else "to do" if row["pending"] else "done"
        settings = f"{row['method']}  {row['solver']}  seed {row['seed']}  {row['time_limit']:g} s"
        click.echo(f"{state:<10} {row['instance']}  {settings}")
    limits = list({row["key"]: 1.05 * row["time_limit"] + 3 for row in rows if row["pending"]}.values())
    count = local_workers(workers, loaded.threads)
    longest = sum(limits) / count + max(limits, default=0) * (1 - 1 / count)  # Graham's bound for list scheduling
    click.echo(f"{len(limits)} of {len(rows)} runs to do: at most {_clock(longest)} on {count} workers")


def _clock(seconds: float | None) -> str:
    return "?" if seconds is None else str(timedelta(seconds=round(seconds)))


def _describe(progress: StudyProgress) -> str:
    return f"{progress.done}/{progress.total} runs, {progress.errors} errors, {_clock(progress.seconds_left)} left"


@contextmanager
def _progress_display() -> Iterator[Callable[[StudyProgress], None]]:
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        with Progress(
            BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn(), console=Console(stderr=True)
        ) as bar:
            task = bar.add_task("checking the study", total=None)
            yield lambda progress: bar.update(
                task, completed=progress.done, total=progress.total, description=_describe(progress)
            )
        return
    due = 0.0

    def line(progress: StudyProgress) -> None:
        nonlocal due
        if time.monotonic() > due or progress.done == progress.total:
            due = time.monotonic() + _LINE_SECONDS
            with suppress(OSError):  # a closed log must not cost the study
                click.echo(_describe(progress), err=True)

    yield line


def main() -> None:
    run_command(study)
