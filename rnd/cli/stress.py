"""`rnd stress`."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.cli.inputs import Inputs, ReadingCommand
from rnd.cli.shell import STATUS_CODES, echo_wrapped
from rnd.errors import InputError, VerificationError, shown
from rnd.result import show_number

if TYPE_CHECKING:
    from rnd.design.analysis.stress import Loss, Shortfall
    from rnd.design.problem import Design

_MOST_NAMED = 4  # edges of a cut
_MOST_LISTED = 20  # failures, on the screen


@click.command(cls=ReadingCommand, example="rnd stress mine.xlsx plan.xlsx --failures 1 --top 5")
@click.argument("result", type=Path, required=False)
@click.argument("others", type=Path, required=False)
@click.option("--new-supply", type=Path, metavar="TABLE", help="The supply in those scenarios.  [default: as before]")
@click.option("--new-availability", type=Path, metavar="TABLE", help="The sites' shares in them.  [default: as before]")
@click.option("--output", "-o", type=Path, metavar="TABLE", help="A row for each scenario or, with them, each failure.")
@click.option("--plot", type=Path, metavar="FILE", help="With failures: a picture of them.")
@click.option("--top", type=click.IntRange(1), metavar="N", help="With failures: rank only the worst N.")
def stress(
    inputs: Inputs,
    result: Path | None,
    others: Path | None,
    new_supply: Path | None,
    new_availability: Path | None,
    output: Path | None,
    plot: Path | None,
    top: int | None,
) -> int:
    """Try the design in RESULT against the scenarios in OTHERS: a table of balances or demand, or another instance.

    By default, the existing capacity is tried on FILE's own scenarios. With --failures 1, the failures of single
    edges are ranked by the demand that they leave unserved. The exit code is 3 if anything cannot be routed.
    """
    import rnd
    from rnd.design.analysis.stress import lacking_supply
    from rnd.io.tables.files import write_sheets
    from rnd.io.tables.solutions.stress import failure_table, scenario_table
    from rnd.plot.files import save_picture
    from rnd.reading import taking_notes

    problem = _checked(inputs, result, others, new_supply, output, plot, top)
    if output:
        inputs.refuse_to_overwrite(output, new_availability)
    design = _plan_in(problem, result) if result else None
    scenarios = _trials_in(inputs, others, new_supply) if others else problem
    given = {"supply": new_supply, "availability": new_availability}
    with taking_notes(strict=inputs.source.strict), _placed(others or result or inputs.source.path, new_supply):
        outcomes = rnd.design.stress_test(problem, design, scenarios, **given)
        ranking = rnd.design.rank_failures(problem, design, scenarios, top=top, **given) if problem.failures else []
    with warnings.catch_warnings(action="ignore"):  # which have been given
        lacking = lacking_supply(problem, design, scenarios, **given) if any(one.missing for one in outcomes) else []
    _report(problem, outcomes, ranking, lacking, top)
    if output:
        table = failure_table(problem, outcomes, ranking) if problem.failures else scenario_table(problem, outcomes)
        write_sheets(output, {"stress": table})
    if plot:
        save_picture(plot, lambda ax: rnd.plot.failures(problem, design, ranking, ax=ax))
    return STATUS_CODES["infeasible"] if ranking or any(outcome.missing for outcome in outcomes) else 0


def _plan_in(problem: Design, path: Path) -> Any:
    """What it buys is checked as `verify` checks it. Whether that is enough is the question here."""
    from rnd.api.read import read_answer
    from rnd.design.analysis.check.purchases import bill
    from rnd.design.problem import DesignSolution

    answer = read_answer(problem, path)
    try:
        if isinstance(solution := getattr(answer, "solution", answer), DesignSolution):
            bill(problem, solution)
    except VerificationError as fault:
        raise InputError(f"{path}: not a plan for this problem: {fault}") from None
    return answer


def _trials_in(inputs: Inputs, path: Path, supply: Path | None) -> Any:
    from rnd.api.read import read
    from rnd.io.formats import TABLES
    from rnd.io.recipes.trials import Trial
    from rnd.io.text import extension

    if extension(path) in TABLES:
        node = {key: name for key, name in (inputs.source.columns or {}).items() if key == "node"}
        return Trial(path, {"encoding": inputs.source.encoding, "decimal": inputs.source.decimal, "columns": node})
    if supply is not None:
        raise InputError(f"{path}: an instance has its own supply, so --new-supply does not apply")
    return read(path, strict=inputs.source.strict)


@contextmanager
def _placed(path: object, other: Path | None) -> Iterator[None]:
    """Names the file in an error that does not name one."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(error).startswith((str(path), str(other))) else f"{path}: {error}") from None


def _checked(
    inputs: Inputs,
    result: Path | None,
    others: Path | None,
    new_supply: Path | None,
    output: Path | None,
    plot: Path | None,
    top: int | None,
) -> Design:
    """The problem, once the options are known to suit it."""
    from rnd.design.problem import Design
    from rnd.io.formats import TABLES
    from rnd.io.text import check_writable, extension
    from rnd.plot.files import check_picture

    problem = replace(inputs, source=replace(inputs.source, needs_prices=result is not None)).single()
    if not isinstance(problem, Design):
        raise InputError(f"{inputs.source.path}: stress tries a design, and this is a {problem.kind} problem")
    if result is None and not problem.existing.any():
        raise InputError(f"{inputs.source.path}: no edge has `existing` capacity, so give a RESULT to try")
    if new_supply and not others:
        raise InputError("--new-supply goes with OTHERS; the supply in FILE's own scenarios is --supply")
    if (plot or top) and not problem.failures:
        raise InputError(f"--{'plot' if plot else 'top'} is about failures, so it needs --failures 1")
    if plot:
        check_picture(plot)
    if output:
        if extension(output) not in TABLES:
            raise InputError(f"{output}: a table must end in one of {', '.join(TABLES)}")
        check_writable(output)
        inputs.refuse_to_overwrite(output, result, others, new_supply)
    return problem


def _report(
    problem: Design, outcomes: list[Shortfall], ranking: list[Loss], lacking: list[float], top: int | None
) -> None:
    def cause(outcome: Shortfall) -> str:
        return _cause(problem, outcome, lacking[outcome.scenario] if lacking else 0) if outcome.missing else "routed"

    for outcome in outcomes:
        if outcome.missing or not problem.failures:
            running = f"; {show_number(outcome.running_cost)} to run" * problem._is_priced
            echo_wrapped(f"{outcome.name or outcome.scenario + 1}: {cause(outcome)}{running}")
    failing = sum(outcome.missing > 0 for outcome in outcomes)
    click.echo(f"{failing} of {len(outcomes)} scenarios fail" + " with all edges working" * problem.failures)
    for edge, worst, *_ in ranking[:_MOST_LISTED]:
        echo_wrapped(f"without {_ends(problem, edge)}, in {worst.name or worst.scenario + 1}: {cause(worst)}")
    if problem.failures:
        count, more = f"{'at least ' * (len(ranking) == top)}{len(ranking)}", "more " * bool(failing)
        hint = "; --output lists them" * (len(ranking) > _MOST_LISTED)
        click.echo(f"{count} failures leave {more}demand unserved{hint}")


def _cause(problem: Design, outcome: Shortfall, lacking: float) -> str:
    from rnd.design.analysis.diagnosis.worst_members import member_text

    unit = problem.reading.units.get("amount", "units") if problem.reading else "units"
    amount = f"{outcome.missing} of {outcome.supply} {unit}"
    if lacking >= outcome.missing - 1e-6:
        return f"{amount} missing for lack of supply, whatever the network"
    edges = ", ".join(_ends(problem, edge) for edge in outcome.edges[:_MOST_NAMED])
    edges += f" and {len(outcome.edges) - _MOST_NAMED} more" * (len(outcome.edges) > _MOST_NAMED)
    place = f"at the cut around {shown(list(outcome.nodes))}" + f", across {edges}" * bool(edges)
    if problem.traffic is not None:
        place = f"by the capacity of {edges}" if edges else "for want of any path"
    if problem._is_grid:
        place = f"by the ratings of {edges}" if edges else f"since {shown(list(outcome.nodes))} are cut off"
    if outcome.member is not None:
        place = "for lack of supply" if len(outcome.nodes) == problem.network.node_count else place
        return f"{amount} blocked {place}, when {member_text(problem, outcome.member)}"
    return f"{amount} blocked {place}" + f"; {lacking} of that is for lack of supply" * bool(lacking)


def _ends(problem: Design, edge: int) -> str:
    return " to ".join(map(repr, problem.network.edges[edge]))
