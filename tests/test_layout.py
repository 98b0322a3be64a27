"""Imports point one way."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROBLEMS = {"design", "decomposition", "minmax", "failure", "consistent"}


def imports():
    """Each module's own, also those within functions and those for types alone."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "rnd").rglob("*.py")}
    for name, path in paths.items():
        found = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        named = {node.module for node in found} | {
            f"{node.module}.{item.name}" for node in found for item in node.names
        }
        yield name, named & paths.keys()


def test_the_problems_know_neither_one_another_nor_what_is_built_on_them():
    for name, used in imports():
        if (own := name.split(".")[1]) in PROBLEMS | {"base", "engine", "graphs", "mip"}:
            assert {other.split(".")[1] for other in used} & (PROBLEMS | {"api", "cli", "plot"}) <= {own}, name


def test_following_a_recipe_needs_none_of_the_guessing():
    for name, used in imports():
        if name.startswith("rnd.io.recipes.building"):
            assert not [other for other in used if "proposing" in other], name


def test_there_is_no_circle():
    order = list(graphlib.TopologicalSorter(dict(imports())).static_order())
    assert order.index("rnd.problem") < order.index("rnd.engine.incumbent") < order.index("rnd.engine.run")
