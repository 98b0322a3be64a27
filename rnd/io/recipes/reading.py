"""Reads tables and graphs by a recipe: the user's own, or one that is proposed for them."""

from __future__ import annotations

import copy
from pathlib import Path
from typing import Any

from rnd.errors import InputError
from rnd.io.formats import Source
from rnd.io.recipes.building.problem import build
from rnd.io.recipes.doubts import refuse_if_unsettled, try_hints, voice_doubts, with_doubts
from rnd.io.recipes.proposing.proposal import propose
from rnd.io.recipes.recipe import Recipe
from rnd.io.recipes.shelf import MOST_CELLS_BUILT, Shelf
from rnd.io.recipes.storage import read_recipe, write_recipe
from rnd.io.review import look_over
from rnd.problem import Problem
from rnd.reading import doubt

_TRIALS_IF_LARGE = 6


def read_tables(source: Source, graph: Any = None) -> list[Problem]:
    """`graph` is the file's, if that has been parsed already."""
    shelf = Shelf(source.path, graph)
    recipe = propose(source, shelf)
    _try_hints(recipe, source, shelf)
    if source.save_recipe is not None:
        write_recipe(recipe, Path(source.save_recipe))
    refuse_if_unsettled(recipe)
    try:
        problem = build(recipe, shelf, needs_prices=source.needs_prices)
    except InputError as error:
        raise with_doubts(str(error), recipe.doubts) from None
    voice_doubts(recipe)
    return [problem]


def read_by_recipe(source: Source) -> list[Problem]:
    recipe = read_recipe(source.path)
    recipe.settings |= source.settings
    if source.save_recipe is not None:
        write_recipe(recipe, Path(source.save_recipe))
    problem = build(recipe, shelf := Shelf(), needs_prices=source.needs_prices)
    for remark in shelf.remarks:
        doubt(remark)
    return [problem]


def _try_hints(recipe: Recipe, source: Source, shelf: Shelf) -> None:
    latest: list[Shelf] = []

    def proposed(changed: Source) -> Recipe:
        latest[:] = [copy.copy(shelf)]
        return propose(changed, latest[0])

    def followed(tried: Recipe) -> None:
        look_over(build(tried, latest[0], needs_prices=source.needs_prices))

    if shelf.cell_count <= MOST_CELLS_BUILT:
        try_hints(recipe, source, proposed, followed)
    else:
        try_hints(recipe, source, proposed, most_trials=_TRIALS_IF_LARGE)
