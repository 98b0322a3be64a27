"""The `rnd-study` command."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.cli.help import Command
from rnd.cli.shell import run_command
from rnd.errors import InputError
from rnd.version import __version__

if TYPE_CHECKING:
    from scaling.dispatch import StudyProgress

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
@click.option("--shard", metavar="K/N", help="Do only this part of the runs, with no Dask, as in an array job.")
@click.option("--retry-errors", is_flag=True, help="Repeat the runs that ended in an error.")
@click.option("--dry-run", is_flag=True, help="List the runs and the longest that they can take.")
def run(
    file: Path,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    shard: str | None,
    retry_errors: bool,
    dry_run: bool,
) -> None:
    """Run the study in FILE, with any function or command that it names.

    The exit code is 0 once every run is recorded, errors included.
    """
    from scaling import driver

    if dry_run:
        _list_runs(file, out, workers, shard, retry_errors)
        return
    if out is None:
        raise InputError("--out: give the folder for the results")
    with _progress_display() as show:
        runs = driver.run(
            file, out, workers=workers, client=scheduler, retry_errors=retry_errors, on_progress=show, shard=shard
        )
    _tell_of(runs, out)


@study.command(cls=Command, example="rnd-study merge part-1 part-2 --out results")
@click.argument("folders", type=Path, nargs=-1, required=True)
@click.option("--out", type=Path, metavar="DIR", help="The folder to gather them in.  [default: the first]")
def merge(folders: tuple[Path, ...], out: Path | None) -> None:
    """Join the runs in FOLDERS, such as those of shards that did not share one."""
    from scaling import merging

    _tell_of(merging.merge(folders, out), out or folders[0])


@study.command(cls=Command, example="rnd-study report results --figures figures")
@click.argument("folder", type=Path)
@click.option("--figures", type=Path, metavar="DIR", help="Also write each chart here, as a PDF and an SVG.")
def report(folder: Path, figures: Path | None) -> None:
    """Write report.html and results.csv for the runs that are done in FOLDER."""
    from scaling import reporting

    click.echo(reporting.report(folder, figures=figures))


@study.command(cls=Command, example="rnd-study table results --by nodes,method --output table.tex")
@click.argument("folder", type=Path)
@click.option("--by", default="instance,method", show_default=True, metavar="COLUMNS", help="What makes a row.")
@click.option("--values", metavar="COLUMNS", help="What to average.  [default: objective,error,gap,seconds]")
@click.option("--output", "-o", type=Path, metavar="FILE", help="A .txt, .csv, .md or .tex file.  [default: stdout]")
def table(folder: Path, by: str, values: str | None, output: Path | None) -> None:
    """Give means and standard deviations over seeds, of any columns of results.csv in FOLDER."""
    from scaling import summaries, typesetting

    summary = summaries.table(folder, by, values or summaries.DEFAULT_VALUES)
    if output is None or str(output) == "-":
        click.echo(typesetting.as_text(summary))
    else:
        typesetting.write_summary(summary, output)


def _tell_of(runs: Any, folder: Path) -> None:
    from scaling.store import Store

    tally = ", ".join(f"{count} {status}" for status, count in runs.status.value_counts().items())
    missing = len(Store(folder).planned()) - len(runs)
    click.echo(f"{len(runs)} runs: {tally or 'none'}" + f"; {missing} more are not done" * bool(missing))
    for name in ("results.csv", "report.html")[: 2 - bool(missing)]:
        click.echo(folder / name)


def _list_runs(file: Path, out: Path | None, workers: int | None, shard: str | None, retry_errors: bool) -> None:
    from scaling.cluster import local_workers
    from scaling.driver import in_shard, marked_pending
    from scaling.planning import planned_runs
    from scaling.runs import most_threads

    loaded, rows = planned_runs(file)
    rows = marked_pending(in_shard(rows, shard), out, retry_errors)
    for row in rows:
        state = "unreadable" if "problem" not in row else "to do" if row["pending"] else "done"
        settings = f"{row['method']}  {row['solver']}  seed {row['seed']}  {row['time_limit']:g} s"
        click.echo(f"{state:<10} {row['instance']}  {settings}")
    limits = list({row["key"]: 1.05 * row["time_limit"] + 3 for row in rows if row["pending"]}.values())
    count = 1 if shard else local_workers(workers, most_threads(loaded))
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
