"""`rnd convert`, `rnd plot` and `rnd stress`."""

from __future__ import annotations

from pathlib import Path

import click

from rnd.cli.inputs import Inputs, reads_instance
from rnd.cli.shell import STATUS_CODES
from rnd.errors import InputError, located

_MOST_NAMED = 8


@click.command()
@reads_instance
@click.argument("output", type=Path)
def convert(inputs: Inputs, output: Path) -> None:
    """Write the instance in FILE in the format of OUTPUT's extension, with a warning for anything lost."""
    import rnd

    inputs.refuse_to_overwrite(output)
    rnd.write(inputs.single(), output)


@click.command()
@reads_instance
@click.argument("result", type=Path, required=False)
@click.option("--output", "-o", type=Path, required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
@click.option("--scenario", metavar="NAME", help="Show one scenario, by name or by position from 0.")
@click.option("--progress", is_flag=True, help="Show the objective and the bound over time.")
def plot(inputs: Inputs, result: Path | None, output: Path, scenario: str | None, progress: bool) -> None:
    """Draw the instance in FILE, with RESULT if it is given."""
    import rnd
    from rnd.io.files import read_answer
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


@click.command()
@reads_instance
@click.argument("result", type=Path)
@click.argument("others", type=Path)
@click.option("--new-supply", type=Path, metavar="TABLE", help="The supply in those scenarios.  [default: as before]")
def stress(inputs: Inputs, result: Path, others: Path, new_supply: Path | None) -> int:
    """Try the design in RESULT against the scenarios in OTHERS: a table of balances or demand, or another instance.

    The exit code is 3 if any cannot be routed.
    """
    import rnd
    from rnd.errors import shown
    from rnd.io.files import read_answer
    from rnd.io.trial_scenarios import read_trials

    problem = inputs.single()
    solved, ends = read_answer(problem, result), problem.network.edges
    scenarios, supply = read_trials(inputs.source, problem, others, new_supply)
    with located(others):
        outcomes = rnd.design.stress_test(problem, solved, scenarios, supply=supply)  # type: ignore[arg-type]
    for outcome in outcomes:
        edges = [f"{ends[edge][0]!r} to {ends[edge][1]!r}" for edge in outcome.edges[:_MOST_NAMED]]
        more = f" and {len(outcome.edges) - _MOST_NAMED} more" * (len(outcome.edges) > _MOST_NAMED)
        place = f"around {shown(list(outcome.nodes))}" + f", across {', '.join(edges)}{more}" * bool(edges)
        cut = f"{outcome.missing} of {outcome.supply} units blocked at the cut {place}"
        click.echo(f"{outcome.name or outcome.scenario}: {cut if outcome.missing else 'routed'}")
    failing = sum(outcome.missing > 0 for outcome in outcomes)
    click.echo(f"{failing} of {len(outcomes)} scenarios fail")
    return STATUS_CODES["infeasible"] if failing else 0
