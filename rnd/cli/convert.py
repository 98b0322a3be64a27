"""`rnd convert` and `rnd plot`."""

from __future__ import annotations

from pathlib import Path

import click

from rnd.cli.inputs import Inputs, ReadingCommand
from rnd.errors import InputError


@click.command(cls=ReadingCommand, example="rnd convert mine.xlsx mine.json")
@click.argument("output", type=Path)
def convert(inputs: Inputs, output: Path) -> None:
    """Write the instance in FILE in the format of OUTPUT's extension, with a warning for anything lost.

    A .mps or .lp file gets its exact MIP, for any solver.
    """
    import rnd

    inputs.refuse_to_overwrite(output)
    rnd.write(inputs.single(), output)


@click.command(cls=ReadingCommand, example="rnd plot mine.xlsx plan.json --scenario 0 --output winter.png")
@click.argument("result", type=Path, required=False)
@click.option("--output", "-o", type=Path, required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
@click.option("--scenario", metavar="NAME", help="Show one scenario, by name or by position from 0.")
@click.option("--progress", is_flag=True, help="Show the objective and the bound over time.")
def plot(inputs: Inputs, result: Path | None, output: Path, scenario: str | None, progress: bool) -> None:
    """Draw the instance in FILE, with RESULT if it is given."""
    import rnd
    from rnd.api.read import read_answer
    from rnd.plot.files import check_picture, save_picture

    check_picture(output)
    problem = inputs.single()
    solved = read_answer(problem, result) if result else None
    if not progress:
        save_picture(output, lambda ax: rnd.plot.network(problem, solved, scenario=scenario, ax=ax))
    elif not isinstance(solved, rnd.Result):
        raise InputError("--progress needs a RESULT in JSON")
    else:
        save_picture(output, lambda ax: rnd.plot.progress(solved, ax=ax), (7, 4))
