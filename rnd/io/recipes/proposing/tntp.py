"""What the TNTP format settles about its links."""

from typing import Any

from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.recipe import Recipe

_USUAL_FIELDS = {
    "design": {"cost": "length", "existing": "capacity"},
    "minmax-flow": {"cost": "free_flow_time"},
    "consistent-flow": {"cost": "free_flow_time"},
}


def with_usual_fields(recipe: Recipe, chosen: dict[str, Any], *, has_modules: bool) -> dict[str, Any]:
    """Links are one-way, and the format says what their columns are."""
    usual = {
        field: name for field, name in _USUAL_FIELDS.get(recipe.problem, {}).items() if name not in chosen.values()
    }
    usual = {field: name for field, name in usual.items() if field != "cost" or not has_modules}
    if recipe.problem == "design" and recipe.directed is None:
        recipe.directed = True
    return {"source": "init_node", "target": "term_node"} | usual | chosen


def finish(recipe: Recipe, edges: Draft) -> None:
    for position in edges.having("capacity") if recipe.problem in ("minmax-flow", "consistent-flow") else ():
        edges.meanings[position].rounded_down = True
    for position in edges.free():
        edges.ignore(position, "it is for a model of congestion, or another problem")
