"""The options that say how to read an instance, which several commands share."""

from __future__ import annotations

import dataclasses
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.errors import InputError, located

if TYPE_CHECKING:
    from rnd.io.formats import Source
    from rnd.problem import Problem

_OPTIONS = [
    click.argument("file", type=Path),
    click.option("--problem", metavar="NAME", help="The kind of problem, where the format leaves that open."),
    click.option("--format", metavar="NAME", help="csv, xlsx, graphml, gml, tntp, sndlib, ...  [default: detected]"),
    click.option("--sheet", "sheets", multiple=True, metavar="ROLE=NAME", help="The sheet of edges, scenarios, ..."),
    click.option("--scenarios", type=Path, metavar="TABLE", help="Balances by node; for SNDlib, demand matrices."),
    click.option("--demand", type=Path, metavar="TABLE", help="Design: what the nodes take."),
    click.option("--supply", type=Path, metavar="TABLE", help="Design: the most that the nodes can give."),
    click.option(
        "--modules", type=Path, metavar="TABLE", help="Design: the sizes on offer, priced by the edges' length."
    ),
    click.option(
        "--directed/--two-way", default=None, help="Whether edges are one-way.  [default: two-way for design alone]"
    ),
    click.option("--nodes", type=Path, metavar="TABLE", help="The nodes' coordinates or, for a decomposition, bounds."),
    click.option("--column", "columns", multiple=True, metavar="FIELD=NAME", help="The table's header for a field."),
    click.option("--source", multiple=True, metavar="NODE", help="For tables and graphs; may be repeated."),
    click.option("--sink", multiple=True, metavar="NODE", help="For tables and graphs; may be repeated."),
    click.option("--unit", type=float, metavar="U", help="SNDlib: the traffic that is one unit.  [default: 1]"),
    click.option("--full-costs", is_flag=True, default=None, help="SNDlib: keep the modules and set-up costs."),
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark.  [default: detected]"),
    click.option("--encoding", metavar="NAME", help="The text encoding.  [default: detected]"),
    click.option("--criterion", type=click.Choice(["absolute", "regret"]), help="Min-max flow."),
    click.option("--failures", type=int, metavar="K", help="How many edges may fail; for a design, 0 or 1."),
    click.option(
        "--robustness", type=click.Choice(["strict", "more-adjustable", "less-adjustable"]), help="Decomposition."
    ),
    click.option("--path-cost", type=float, metavar="C", help="Decomposition: the cost of a path."),
    click.option("--weight-cost", type=float, metavar="C", help="Decomposition: the cost of a unit of weight."),
    click.option("--widen", metavar="W", help="Decomposition: widen each bound by an amount (2) or a share (10%)."),
    click.option("--correct", is_flag=True, default=None, help="Decomposition: move to the nearest conserved flow."),
]
_SOURCE: tuple[str, ...] = ("problem", "scenarios", "columns", "source", "sink", "unit", "decimal", "encoding")
_SOURCE += ("demand", "supply", "modules", "directed", "nodes", "full_costs", "format", "sheets")
_OVERRIDES = ("criterion", "failures", "robustness", "path_cost", "weight_cost", "widen", "correct")
_BY_METHOD = {"widen": "widened", "correct": "corrected"}


@dataclasses.dataclass(frozen=True)
class Inputs:
    source: Source
    overrides: dict[str, Any]

    def instances(self) -> Iterator[Problem | InputError]:
        """In a file of many, one that cannot be read is an error in its place."""
        from rnd.api.read import instances_in

        for item in instances_in(self.source):
            yield item if isinstance(item, InputError) else self._overridden(item)

    def single(self) -> Problem:
        first, *others = self.instances()
        if others:
            raise InputError(f"{self.source.path}: the file holds {len(others) + 1} instances, and this needs one")
        if isinstance(first, InputError):
            raise first
        return first

    def refuse_to_overwrite(self, output: Path, *others: Path | None) -> None:
        for path in (*self.source.paths, *others):
            if isinstance(path, Path) and output.exists() and path.exists() and output.samefile(path):
                raise InputError(f"{output}: this would overwrite {'an input' if path in others else 'the instance'}")

    def _overridden(self, problem: Any) -> Problem:
        changes, reading = dict(self.overrides), problem.reading
        for name in changes:
            if not hasattr(problem, _BY_METHOD.get(name, name)):
                raise InputError(f"--{name.replace('_', '-')} does not apply to {problem.kind} problems")
        with located(self.source.path):
            if (widen := changes.pop("widen", None)) is not None:
                problem = problem.widened(**_widening(widen))
            corrects = changes.pop("correct", False)
            problem = problem._overridden(changes) if changes else problem
            problem = problem.corrected() if corrects else problem
        vars(problem)["reading"] = reading
        return problem


def _widening(text: str) -> dict[str, float]:
    from rnd.io.lines import parse_number

    amount = parse_number(text.removesuffix("%").strip())
    if amount is None or amount < 0:
        raise InputError(f"--widen: expected an amount such as 2, or a share such as 10%, got {text!r}")
    return {"relative": amount / 100} if text.endswith("%") else {"absolute": amount}


def _columns(pairs: tuple[str, ...]) -> dict[str, Any] | None:
    """A field that is given several times has a column for each scenario."""
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        field, _, name = pair.partition("=")
        if not name:
            raise InputError(f"--column: expected FIELD=NAME, got {pair!r}")
        columns.setdefault(field, []).append(name)
    return {field: names if len(names) > 1 else names[0] for field, names in columns.items()} or None


def _import_igraph_alone() -> None:
    """igraph imports Matplotlib for drawing, which we never ask of it, and that takes half a second."""
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        try:
            import igraph  # noqa: F401
        finally:
            del sys.modules["matplotlib"]


def reads_instance(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds FILE and the options about it, which the command gets as `inputs`."""

    @functools.wraps(command)
    def with_inputs(file: Path, **options: Any) -> Any:
        from rnd.io.formats import Source

        _import_igraph_alone()
        options["columns"] = _columns(options["columns"])
        roles = (text.split("=", 1) if "=" in text else ("edges", text) for text in options["sheets"])
        options["sheets"] = dict(roles) or None  # type: ignore[arg-type]
        source = Source(file, **{name: value for name in _SOURCE if (value := options.pop(name)) not in (None, ())})
        overrides = {name: value for name in _OVERRIDES if (value := options.pop(name)) is not None}
        return command(inputs=Inputs(source, overrides), **options)

    for option in reversed(_OPTIONS):
        with_inputs = option(with_inputs)
    return with_inputs
