"""`rnd solve`."""

from __future__ import annotations

import threading
import time
import warnings
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.cli.inputs import Inputs, ReadingCommand
from rnd.cli.shell import STARTED, STATUS_CODES, Signals, show_log
from rnd.errors import InputError, RndWarning
from rnd.result import Phase, Result, Status

if TYPE_CHECKING:
    from rnd.cli.outputs import Destination
    from rnd.problem import Problem

_SLOW_READING = 3  # seconds
_READING_GRACE = 2.0  # seconds
_METHODS = (
    "auto, or a paper's own. Design: constructive, three-phase, mip, rounding, cut-set, repair. Decomposition: mip, "
    "ccg, naive. Min-max flow: mip, ls-1 to ls-4, ec-1 to ec-9. Failure flow: exact, heuristic, interdiction. "
    "Consistent flow: dynamic-program, excess-first, mip."
)


def _share(context: click.Context, option: click.Parameter, text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number") from None


@click.command(cls=ReadingCommand, example="rnd solve mine.xlsx --time-limit 10 --output plan.xlsx --output plan.json")
@click.option("--method", default="auto", show_default=True, metavar="NAME", help=_METHODS)
@click.option(
    "--time-limit", type=float, default=60, show_default=True, metavar="S", help="Wall seconds for everything."
)
@click.option("--work-limit", type=float, metavar="W", help="Work units; with --threads 1 the result is repeatable.")
@click.option("--patience", type=float, metavar="S", help="Stop once this many seconds bring no better solution.")
@click.option("--gap", default="0", callback=_share, metavar="G", help="Stop at this relative gap: 0.01, or 1%.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Of the random choices.")
@click.option("--threads", type=int, metavar="N", help="The most cores to use.  [default: all]")
@click.option("--solver", default="highs", show_default=True, metavar="NAME", help="highs, gurobi or cvxpy:NAME.")
@click.option(
    "--start",
    type=Path,
    metavar="RESULT",
    help="Go on from an earlier result, its table or a .sol. It is repaired if need be.",
)
@click.option(
    "--output",
    "-o",
    "outputs",
    type=Path,
    multiple=True,
    metavar="FILE",
    help="The result as .json, .jsonl, .csv, .xlsx, .parquet, .html, .geojson or .gpkg; - is stdout. May be repeated.",
)
@click.option("--plot", type=Path, metavar="FILE", help="Draw the solution as .png, .svg or .pdf.")
@click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
@click.option(
    "--verbose", "-v", is_flag=True, help="Say which parts of the method run and why, and what each achieves."
)
def solve(
    inputs: Inputs, outputs: tuple[Path, ...], plot: Path | None, start: Path | None, quiet: bool, **options: Any
) -> int:
    """Solve the instance in FILE, or each of them in turn."""
    from rnd.api.read import holds_bare_solution, read_results, read_start
    from rnd.base.arguments import check_range
    from rnd.cli.outputs import Destination

    check_range("--time-limit", options["time_limit"])
    destination = Destination(outputs, plot, inputs)
    limit = options["time_limit"]
    if options.pop("verbose"):
        show_log()
    if (instances := _read_in_time(inputs, STARTED + 1.05 * limit + _READING_GRACE, quiet)) is None:
        return _out_of_time(inputs, destination)
    if len(instances) == 1 and isinstance(instances[0], InputError) and not destination.in_lines:
        raise instances[0]
    destination.expect(instances)
    for output in outputs if len(instances) > 1 and start and start.exists() else ():
        if output.exists() and output.samefile(start):  # type: ignore[arg-type]
            raise InputError(f"{output}: an interruption would lose the later results in it; write to another file")
    if start and holds_bare_solution(start) and not isinstance(instances[0], InputError):
        starts = [read_start(instances[0], start, partial(warnings.warn, category=RndWarning))]
    else:
        starts = read_results(start) if start else [None] * len(instances)
    if len(starts) > len(instances):
        raise InputError(f"{start}: there are {len(starts)} results for {len(instances)} instances")
    if len(instances) == 1:
        # Start-up and reading count, but a very short limit is not left with nothing.
        options["reading"] = reading = time.monotonic() - STARTED
        options["time_limit"] = max(limit - reading, min(limit, 1, max(limit + _READING_GRACE - reading, 0.2)))
    code = 0
    with destination:
        for position, problem in enumerate(instances):
            earlier = starts[position] if position < len(starts) else None
            code = max(code, _solve_one(problem, destination, quiet, start=earlier, **options))
            if Signals.received:
                break
    return code


def _read_in_time(inputs: Inputs, deadline: float, quiet: bool) -> list[Problem | InputError] | None:
    """The deadline is for the first instance, since each has a limit of its own."""
    first: Future[list[Problem | InputError]] = Future()
    instances = inputs.instances()

    def read_first() -> None:
        try:
            first.set_result(list(islice(instances, 1)))
        except BaseException as error:
            first.set_exception(error)

    (reader := threading.Thread(target=read_first, name="rnd-reader", daemon=True)).start()
    next_word = time.monotonic() + _SLOW_READING
    while reader.is_alive() and time.monotonic() < deadline:
        reader.join(0.05)
        if reader.is_alive() and not quiet and (now := time.monotonic()) > next_word:
            click.echo(f"{now - STARTED:7.1f} s  reading {inputs.source.path}", err=True)
            next_word = now + 2 * _SLOW_READING
    return [*first.result(), *instances] if first.done() else None


def _out_of_time(inputs: Inputs, destination: Destination) -> int:
    from rnd.io.formats import expected_problem

    message = f"time ran out while {inputs.source.path} was being read; give a longer --time-limit"
    click.echo(f"warning: {message}", err=True)
    seconds, kind = time.monotonic() - STARTED, expected_problem(inputs.source)
    result: Result = Result(
        problem=kind, status=Status.UNKNOWN, seconds=seconds, stopped_by="time limit", warnings=(message,)
    )
    destination.add(None, replace(result, method="no method", phases=(Phase("reading", seconds, None),)))
    return STATUS_CODES[result.status]


def _with_reading(result: Result, seconds: float) -> Result:
    trace = tuple(point._replace(seconds=point.seconds + seconds) for point in result.trace)
    phases = (Phase("reading", seconds, None), *result.phases)
    return replace(result, seconds=result.seconds + seconds, phases=phases, trace=trace)


def _solve_one(
    problem: Problem | InputError, destination: Destination, quiet: bool, reading: float = 0, **options: Any
) -> int:
    import rnd
    from rnd.cli.progress import progress_display

    if isinstance(problem, InputError):
        destination.add_error(problem)
        return STATUS_CODES["error"]
    with progress_display(quiet=quiet, after=0 if destination.count == 1 else 2) as show:
        result = rnd.solve(problem, on_progress=show, **options)
    with Signals.held():
        destination.add(problem, _with_reading(result, reading) if reading else result)
    return STATUS_CODES[result.status]
