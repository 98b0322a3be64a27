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


LAYERS = [
    {"base", "errors", "network", "paths", "problem", "reading", "result", "version"},
    {"engine"},
    {"graphs", "mip"},
    PROBLEMS,
    {"io"},
    {"api", "plot"},
    {"cli"},
    {"__init__", "__main__"},
]


def test_imports_between_packages_point_down():
    level = {package: height for height, layer in enumerate(LAYERS) for package in layer}
    upward = {
        name for name, used in imports() for other in used if level[other.split(".")[1]] > level[name.split(".")[1]]
    }
    assert upward == {"rnd.design.analysis.diagnosis.trials"}  # a stress test takes a table of scenarios


DESIGN_LAYERS = [
    {"data", "modules", "problem", "sites", "traffic"},
    {"analysis", "generate", "instance"},
    {"cases", "parameters", "work"},
    {"models", "routing", "scenario_reduction"},
    {"kernels"},
    {"recourse"},
    {"state"},
    {"generation"},
    {"bounds"},
    {"lns"},
    {"steiner"},
    {"kernel_sets", "portfolio"},
    {"methods"},
    {"__init__", "family"},
]


def test_imports_between_the_packages_of_design_point_down():
    level = {f"rnd.design.{package}": height for height, layer in enumerate(DESIGN_LAYERS) for package in layer}
    for name, used in imports():
        if name.startswith("rnd.design."):
            own, *others = (".".join(module.split(".")[:3]) for module in (name, *used))
            wrong = {other for other in others if other != own and level.get(other, -1) >= level[own] > 0}
            assert not wrong, name


def test_no_part_of_design_is_imported_by_a_string():
    assert not [path for path in (ROOT / "rnd/design").rglob("*.py") if "import_module" in path.read_text()]


def test_the_problems_do_not_know_one_another():
    for name, used in imports():
        if (own := name.split(".")[1]) in PROBLEMS:
            assert {other.split(".")[1] for other in used} & PROBLEMS <= {own}, name


def test_the_checks_use_none_of_the_methods_code():
    graph = dict(imports())
    for problem in PROBLEMS:
        reached, waiting = (
            set(),
            {"rnd.design.analysis.check.designs" if problem == "design" else f"rnd.{problem}.check"},
        )
        while waiting:
            reached |= waiting
            waiting = {other for name in waiting - {f"rnd.{problem}.problem"} for other in graph[name]} - reached
        own = {name.split(".")[2] for name in reached if name.startswith(f"rnd.{problem}.")}
        assert own <= {"check", "analysis", "problem", "data", "modules", "sites", "traffic"}, problem


def test_following_a_recipe_needs_none_of_the_guessing():
    for name, used in imports():
        if name.startswith("rnd.io.recipes.building"):
            assert not [other for other in used if "proposing" in other], name


def test_there_is_no_circle():
    order = list(graphlib.TopologicalSorter(dict(imports())).static_order())
    assert order.index("rnd.problem") < order.index("rnd.engine.incumbent") < order.index("rnd.engine.run")
