"""`rnd explain`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from rnd.cli.inputs import Inputs, ReadingCommand
from rnd.cli.shell import echo_wrapped
from rnd.errors import InputError

_MOST_LISTED, _MOST_NAMED = 20, 3  # on the screen; and edges that are full


@click.command(cls=ReadingCommand, example="rnd explain mine.xlsx plan.xlsx --top 5")
@click.option(
    "--output", "-o", type=Path, metavar="TABLE", help="A row for each purchase; an .xlsx also has the scenarios."
)
@click.option(
    "--top", type=click.IntRange(1), metavar="N", help="Only the dearest N.  [default: 20, or all in --output]"
)
@click.argument("result", type=Path)
def explain(inputs: Inputs, result: Path, output: Path | None, top: int | None) -> None:
    """Say why the design in RESULT builds each thing, and how much growth each scenario can take."""
    import rnd
    from rnd.api.read import read_answer
    from rnd.io.formats import TABLES
    from rnd.io.tables.files import write_sheets
    from rnd.io.tables.solutions.handover import explanation_sheets
    from rnd.io.text import check_writable, extension

    if output:
        if extension(output) not in TABLES:
            raise InputError(f"{output}: a table must end in one of {', '.join(TABLES)}")
        check_writable(output)
        inputs.refuse_to_overwrite(output, result)
    if not isinstance(problem := inputs.single(), rnd.Design):
        raise InputError(f"{inputs.source.path}: explain is for a design, and this is a {problem.kind} problem")
    found = rnd.design.explain(problem, read_answer(problem, result), top=top or (None if output else _MOST_LISTED))
    sheets = explanation_sheets(problem, found)
    if output:
        write_sheets(output, sheets if extension(output) == ".xlsx" else {"needs": sheets["needs"]}, formatted=True)
    unit = f" {problem.reading.units['amount']}" if problem.reading and "amount" in problem.reading.units else ""
    click.echo("What is built, the dearest first:" if found.needs else "Nothing is built.")
    for need in _rows(sheets["needs"])[: top or _MOST_LISTED]:
        echo_wrapped(f"  {_need_text(need, unit)}")
    if not output and not top and len(found.needs) == _MOST_LISTED:
        click.echo("  (--top or --output gives more)")
    click.echo("How far demand can grow" + ", with no failure" * problem.failures + ", the tightest first:")
    for room in sorted(_rows(sheets["headroom"]), key=lambda row: (row["growth"] is None, row["growth"]))[
        :_MOST_LISTED
    ]:
        echo_wrapped(f"  {room['scenario']}: {_room_text(room)}")


def _rows(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _need_text(need: dict[str, Any], unit: str) -> str:
    when = f"in {need['needed_most_in']}" + f" without {need.get('after_losing')}" * bool(need.get("after_losing"))
    when += f" when {need.get('when')}" * bool(need.get("when"))
    effects = [f"leave {need['unserved_without_step']:,.6g}{unit} unserved {when}"] * bool(
        need["unserved_without_step"]
    )
    if need.get("extra_running_cost"):
        effects.append(f"cost {need['extra_running_cost']:,.6g} more to run" + f", most {when}" * (not effects))
    effect = " and ".join(effects) or "do no harm"
    facts = f"costs {need['spend']:,.8g}, peaks at {need['peak_loading']:.0%}"
    return f"{need['built']}: {facts}; {need['step']:g}{unit} less would {effect}"


def _room_text(room: dict[str, Any]) -> str:
    if room["runs_out"] is None:
        return "without end"
    edges = room["full_edges"].split("; ")
    full = "; ".join(edges[:_MOST_NAMED]) + f" and {len(edges) - _MOST_NAMED} more" * (len(edges) > _MOST_NAMED)
    cause = (
        "the supply runs out" if room["runs_out"] == "supply" else f"{full} {'are' if len(edges) > 1 else 'is'} full"
    )
    return f"{room['growth']:+.1%}, and then {cause}" + f" when {room.get('when')}" * bool(room.get("when"))
