"""The Canad instances of Crainic, Frangioni and Gendron: point-to-point traffic on arcs with fixed charges."""

from rnd.design.problem import Design
from rnd.errors import InputError
from rnd.io.formats import Source
from rnd.io.lines import Line, lines_of
from rnd.network import Network
from rnd.reading import note_use


def read_dow(source: Source) -> list[Design]:
    lines = [line for line in lines_of(source.text()) if not line.keyword.startswith("multigen")]
    if not lines:
        raise InputError("expected a line `nodes arcs commodities`")
    (head := lines[0]).expect("nodes arcs commodities")
    nodes, arcs, pairs = (head.whole(i, word) for i, word in enumerate(("nodes", "arcs", "commodities")))
    if len(lines) - 1 != arcs + pairs:
        raise head.error(f"{arcs} arcs and {pairs} commodities are announced, but {len(lines) - 1} lines follow")

    def ends(line: Line) -> tuple[int, int]:
        for node in (node for node in (line.whole(0, "node"), line.whole(1, "node")) if not 1 <= node <= nodes):
            raise line.error(f"there is no node {node}; they are 1 to {nodes}")
        return line.whole(0, "node"), line.whole(1, "node")

    arc_lines, pair_lines = lines[1 : arcs + 1], lines[arcs + 1 :]
    for line in (line for line in arc_lines if len(line.words) < 5):
        line.expect("from to unit-cost capacity fixed-cost")
    for line in pair_lines:
        line.expect("from to amount")
    columns = {"flow_cost": "unit cost", "limit": "capacity", "fixed_cost": "fixed cost"}
    fields = {key: [line.real(i, word) for line in arc_lines] for i, (key, word) in enumerate(columns.items(), 2)}
    traffic = [
        dict(zip(("source", "target", "amount"), (*ends(line), line.real(2, "amount")), strict=True))
        for line in pair_lines
    ]
    note_use("arcs", "one-way edges, whose fixed cost pays for all their capacity")
    network = Network(list(map(ends, arc_lines)), sorted({node for line in lines[1:] for node in ends(line)}))
    return [Design(network, 0, traffic=[traffic], directed=[True] * arcs, name=source.name, **fields)]  # type: ignore[arg-type]
