"""The `rnd` command. Anything slow to import is imported by the command that needs it."""

from pathlib import Path

import click

from rnd.cli.convert import convert, plot
from rnd.cli.explain import explain
from rnd.cli.generate import generate
from rnd.cli.help import Command
from rnd.cli.inspect import info, verify
from rnd.cli.shell import run_command
from rnd.cli.solve import solve
from rnd.cli.stress import stress
from rnd.errors import InputError
from rnd.version import __version__


@click.group(
    commands=[solve, verify, generate, info, convert, plot, stress, explain],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="rnd")
def rnd() -> None:
    """Network optimisation under uncertainty: verified solutions and honest bounds.

    \b
    To start:
      rnd template design mine.xlsx
      rnd solve mine.xlsx --output plan.xlsx

    Exit codes: 0 solved, 1 verify found a fault, 2 bad input or usage, 3 infeasible, 4 no solution in time,
    130 or 143 interrupted.
    """


@rnd.command("compile", cls=Command, example="rnd compile")
def compile_searches() -> None:
    """Compile the searches now, so that no solve has to. Once an install is enough."""
    from rnd.api.precompile import precompile

    precompile()


@rnd.command(cls=Command, example="rnd template design mine.xlsx")
@click.argument("problem")
@click.argument("file", type=Path)
def template(problem: str, file: Path) -> None:
    """Write a small workbook for PROBLEM that solves as it is, with a note on each column.

    PROBLEM is design, decomposition, minmax-flow, failure-flow or consistent-flow. FILE must be new, and end in .xlsx.
    """
    from rnd.io.templates import write_template

    if file.exists():
        raise InputError(f"{file}: it is there already, and may hold your data; remove it, or give another name")
    write_template(problem, file)


def main() -> None:
    run_command(rnd)
