"""`rnd solve`."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import click

from rnd.cli.shell import STARTED, STATUS_CODES, Signals
from rnd.errors import InputError


@click.command()
@click.argument("file", type=Path)
@click.option("--method", default="auto", show_default=True, metavar="NAME", help="`rnd info FILE` lists the names.")
@click.option(
    "--time-limit", type=float, default=60, show_default=True, metavar="S", help="Wall seconds for everything."
)
@click.option("--work-limit", type=float, metavar="W", help="Work units; with --threads 1 the result is repeatable.")
@click.option("--gap", type=float, default=0, metavar="G", help="Stop at this relative gap, such as 0.01.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N")
@click.option("--threads", type=int, metavar="N", help="The most cores to use.  [default: all]")
@click.option("--solver", default="highs", show_default=True, metavar="NAME", help="highs, gurobi or cvxpy:NAME.")
@click.option("--start", type=Path, metavar="RESULT", help="Go on from an earlier result.")
@click.option("--output", "-o", type=Path, metavar="FILE", help="Write the result here; - is stdout.")
@click.option("--encoding", metavar="NAME", help="The file's text encoding.  [default: detected]")
@click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
def solve(
    file: Path,
    time_limit: float,
    start: Path | None,
    output: Path | None,
    encoding: str | None,
    quiet: bool,
    **options: Any,
) -> int:
    """Solve the instance in FILE."""
    import rnd
    from rnd.cli.progress import progress_display
    from rnd.io.documents import dump
    from rnd.io.json_result import encode_result
    from rnd.io.text import check_writable
    from rnd.validation import check_range

    check_range("--time-limit", time_limit)
    to_stdout = str(output) == "-"
    if output and not to_stdout:
        check_writable(output)
        if output.exists() and file.exists() and output.samefile(file):
            raise InputError(f"{output}: --output would overwrite the instance")
    problem = rnd.read(file, encoding=encoding)
    earlier = rnd.read_result(start) if start else None
    # Start-up and reading count, but a very short limit is not left with nothing.
    left = max(time_limit - (time.monotonic() - STARTED), min(time_limit, 1))
    with progress_display(quiet=quiet) as show:
        result = rnd.solve(problem, time_limit=left, start=earlier, on_progress=show, **options)
    with Signals.held():
        if to_stdout:
            click.echo(dump(encode_result(result)).encode(errors="backslashreplace"), nl=False)
        elif output:
            rnd.write(result, output)
        click.echo(str(result), err=to_stdout)
    return STATUS_CODES[result.status]
