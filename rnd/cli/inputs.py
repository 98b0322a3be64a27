"""The options that say how to read an instance, which several commands share."""

from __future__ import annotations

import dataclasses
import functools
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rnd.errors import InputError

if TYPE_CHECKING:
    from rnd.io.formats import Source
    from rnd.problem import Problem

_OPTIONS = [
    click.argument("file", type=Path),
    click.option("--problem", metavar="NAME", help="The kind of problem, where the format leaves that open."),
    click.option("--format", metavar="NAME", help="csv, xlsx, graphml, gml, tntp, sndlib, ...  [default: detected]"),
    click.option(
        "--sheet", "sheets", multiple=True, metavar="ROLE=NAME", help="The sheet or layer of edges, demand, ..."
    ),
    click.option("--scenarios", type=Path, metavar="TABLE", help="Balances by node; for SNDlib, demand matrices."),
    click.option("--demand", type=Path, metavar="TABLE", help="Design: what the nodes take."),
    click.option("--supply", type=Path, metavar="TABLE", help="Design: the most that the nodes can give."),
    click.option(
        "--modules", type=Path, metavar="TABLE", help="Design: the sizes on offer, priced by the edges' length."
    ),
    click.option("--outages", type=Path, metavar="TABLE", help="Design: the edges that are out in each scenario."),
    click.option("--sites", type=Path, metavar="TABLE", help="Design: plants and depots, with their sizes and costs."),
    click.option("--availability", type=Path, metavar="TABLE", help="Design: each site's share in each scenario."),
    click.option("--weights", type=Path, metavar="TABLE", help="Design: each scenario's hours, or its probability."),
    click.option("--shortfall-cost", type=float, metavar="C", help="Design: the price of a unit that is not served."),
    click.option(
        "--power-flow", is_flag=True, default=None, help="Design: flows obey DC power flow, by the reactances."
    ),
    click.option("--ignore-storage", is_flag=True, default=None, help="PyPSA: leave storage out."),
    click.option(
        "--directed/--two-way", default=None, help="Whether edges are one-way.  [default: two-way for design alone]"
    ),
    click.option("--nodes", type=Path, metavar="TABLE", help="The nodes' coordinates or, for a decomposition, bounds."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="FIELD=NAME",
        help="The table's header for a field, or for `ignored`.",
    ),
    click.option(
        "--constant",
        "constants",
        multiple=True,
        metavar="FIELD=VALUE",
        help="One value for all edges: fixed_cost=45/m.",
    ),
    click.option("--crs", metavar="NAME", help="The projection of coordinates that do not state theirs: EPSG:25832."),
    click.option(
        "--snap", type=float, metavar="M", help="Maps: join an end to a line within M metres.  [default: 0.1]"
    ),
    click.option("--candidates", is_flag=True, default=None, help="Make the routes between points that have no lines."),
    click.option("--strict", is_flag=True, help="Make every doubt about the reading an error."),
    click.option("--source", multiple=True, metavar="NODE", help="For tables and graphs; may be repeated."),
    click.option("--sink", multiple=True, metavar="NODE", help="For tables and graphs; may be repeated."),
    click.option(
        "--unit", type=float, metavar="U", help="Design: the amount in which capacity is bought.  [default: 1]"
    ),
    click.option("--full-costs", is_flag=True, default=None, help="Read SNDlib's modules, or MATPOWER's prices."),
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
_NAMES: tuple[str, ...] = (
    "problem",
    "scenarios",
    "columns",
    "source",
    "sink",
    "unit",
    "decimal",
    "encoding",
    "demand",
    "supply",
)
_NAMES += ("modules", "outages", "directed", "nodes", "full_costs", "format", "sheets", "constants", "strict")
_NAMES += (
    "sites",
    "availability",
    "weights",
    "shortfall_cost",
    "power_flow",
    "ignore_storage",
    "crs",
    "snap",
    "candidates",
)
_NAMES += ("criterion", "failures", "robustness", "path_cost", "weight_cost", "widen", "correct")


@dataclasses.dataclass(frozen=True)
class Inputs:
    source: Source

    def instances(self) -> Iterator[Problem | InputError]:
        """In a file of many, one that cannot be read is an error in its place."""
        from rnd.api.read import instances_in

        return instances_in(self.source)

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


def _pairs(option: str, form: str, given: Iterable[str]) -> dict[str, Any] | None:
    """A key that is given several times has a list: a column for each scenario, say."""
    values: dict[str, list[str]] = {}
    for pair in given:
        key, _, value = pair.partition("=")
        if not value:
            raise InputError(f"{option}: expected {form}, got {pair!r}")
        values.setdefault(key, []).append(value)
    return {key: listed if len(listed) > 1 else listed[0] for key, listed in values.items()} or None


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
        sheets = [text if "=" in text else f"edges={text}" for text in options["sheets"]]
        options["columns"] = _pairs("--column", "FIELD=NAME", options["columns"])
        options["constants"] = _pairs("--constant", "FIELD=VALUE", options["constants"])
        options["sheets"] = _pairs("--sheet", "ROLE=NAME", sheets)
        given = {name: value for name in _NAMES if (value := options.pop(name)) not in (None, ())}
        return command(inputs=Inputs(Source.of(file, **given)), **options)

    for option in reversed(_OPTIONS):
        with_inputs = option(with_inputs)
    return with_inputs
