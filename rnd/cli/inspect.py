"""`rnd verify` and `rnd info`."""

from __future__ import annotations

from pathlib import Path

import click

from rnd.cli.shell import FAULT
from rnd.errors import VerificationError


@click.command()
@click.argument("file", type=Path)
@click.argument("result", type=Path)
@click.option("--encoding", metavar="NAME", help="The file's text encoding.  [default: detected]")
def verify(file: Path, result: Path, encoding: str | None) -> int:
    """Check RESULT against the instance in FILE, from scratch."""
    import rnd
    from rnd.io.documents import parse
    from rnd.io.json_result import check_stated_gap
    from rnd.io.text import read_text
    from rnd.result import show_number

    problem, claimed = rnd.read(file, encoding=encoding), rnd.read_result(result)
    try:
        objective = rnd.verify(problem, claimed)
        check_stated_gap(parse(read_text(result)), claimed)
    except VerificationError as fault:
        click.echo(f"fault: {fault}")
        return FAULT
    click.echo(
        f"verified: objective {show_number(objective)}" if objective is not None else f"no fault: {claimed.status}"
    )
    return 0


@click.command()
@click.argument("file", type=Path)
@click.option("--encoding", metavar="NAME", help="The file's text encoding.  [default: detected]")
def info(file: Path, encoding: str | None) -> None:
    """Describe the instance in FILE, and list the methods for it."""
    import rnd
    from rnd.families import family_of

    problem = rnd.read(file, encoding=encoding)
    facts = problem.describe() | {"methods": ", ".join(family_of(problem).method_table)}
    for key, value in facts.items():
        click.echo(f"{key.replace('_', ' '):<15} {value}")
