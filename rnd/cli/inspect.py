"""`rnd verify` and `rnd info`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.cli.inputs import Inputs, ReadingCommand
from rnd.cli.shell import BAD_INPUT, FAULT, STATUS_CODES
from rnd.errors import InputError, UndecidedError, VerificationError, located

if TYPE_CHECKING:
    from rnd.problem import Problem


@click.command(cls=ReadingCommand, example="rnd verify mine.xlsx plan.xlsx")
@click.argument("result", type=Path)
def verify(inputs: Inputs, result: Path) -> int:
    """Check RESULT, its table or a solver's .sol against the instance in FILE. Give the options it was solved with."""
    from rnd.api.read import holds_bare_solution, result_documents

    if holds_bare_solution(result):
        return _verify_table(inputs.single(), result)
    instances, documents = list(inputs.instances()), result_documents(result)
    if len(instances) != len(documents):
        click.echo(f"fault: there are {len(documents)} results for {len(instances)} instances")
        return FAULT
    code = 0
    for position, (problem, document) in enumerate(zip(instances, documents, strict=True)):
        prefix = f"{position:>4} " * (len(instances) > 1)
        try:
            with located(result):
                click.echo(prefix + _verdict(problem, document))
        except VerificationError as fault:
            code = FAULT if FAULT in (own := _report(fault, prefix), code) else own
    return code


def _verify_table(problem: Problem, table: Path) -> int:
    import rnd
    from rnd.result import show_number

    try:
        click.echo(f"verified: objective {show_number(rnd.verify(problem, rnd.read_solution(problem, table)))}")
    except VerificationError as fault:
        return _report(fault)
    return 0


def _report(fault: VerificationError, prefix: str = "") -> int:
    is_undecided = isinstance(fault, UndecidedError)
    click.echo(f"{prefix}{'undecided' if is_undecided else 'fault'}: {fault}")
    return STATUS_CODES["unknown"] if is_undecided else FAULT


def _verdict(problem: Problem | InputError, document: Any) -> str:
    import rnd
    from rnd.io.json.result import check_stated_gap, decode_result, is_error
    from rnd.result import show_number

    if isinstance(problem, InputError) != is_error(document):
        raise VerificationError(str(problem) if isinstance(problem, InputError) else "the result is an error")
    if isinstance(problem, InputError):
        return "no fault: the instance cannot be read"
    claimed = decode_result(document)
    objective = rnd.verify(problem, claimed)
    check_stated_gap(document, claimed)
    return f"no fault: {claimed.status}" if objective is None else f"verified: objective {show_number(objective)}"


@click.command(cls=ReadingCommand, example="rnd info mine.xlsx --save-recipe mine.toml")
@click.option("--save-recipe", type=Path, metavar="FILE.toml", help="Write how the tables are read, to edit and reuse.")
def info(inputs: Inputs, save_recipe: Path | None) -> int:
    """Describe the instances in FILE and how they were read, and list the methods for them."""
    from rnd.cli.scenario_totals import scenario_lines
    from rnd.engine.family import family_of
    from rnd.io.text import extension

    if save_recipe is not None:
        if extension(save_recipe) != ".toml":
            raise InputError(f"{save_recipe}: a recipe's name must end in .toml")
        inputs.refuse_to_overwrite(save_recipe)
        inputs = Inputs(replace(inputs.source, save_recipe=save_recipe))
    code = 0
    for position, problem in enumerate(inputs.instances()):
        if isinstance(problem, InputError):
            click.echo(f"error: {problem}", err=True)
            code = BAD_INPUT
            continue
        units = {f"{what} in": unit for what, unit in (problem.reading.units if problem.reading else {}).items()}
        facts = problem.describe() | units | {"methods": ", ".join(family_of(problem).method_table)}
        click.echo(
            "\n" * bool(position) + "\n".join(f"{key.replace('_', ' '):<15} {value}" for key, value in facts.items())
        )
        for line in [*scenario_lines(problem), *str(problem.reading).splitlines()[1:]]:
            click.echo(line)
    return code
