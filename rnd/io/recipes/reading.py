"""Reads tables and graphs by a recipe: the user's own, or one that is proposed for them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from rnd.errors import InputError
from rnd.io.formats import Source
from rnd.io.recipes.building.problem import build
from rnd.io.recipes.proposing.proposal import propose
from rnd.io.recipes.recipe import Recipe
from rnd.io.recipes.shelf import Shelf
from rnd.io.recipes.storage import read_recipe, write_recipe
from rnd.io.settings import LATER_SETTINGS, with_settings
from rnd.problem import Problem
from rnd.reading import doubt, is_strict

_MOST_ADDED = 3  # doubts, to an error


def read_tables(source: Source, graph: Any = None) -> list[Problem]:
    """`graph` is the file's, if that has been parsed already."""
    shelf = Shelf(source.path, graph)
    recipe = propose(source, shelf)
    if source.save_recipe is not None:
        write_recipe(recipe, Path(source.save_recipe))
    refuse_if_unsettled(recipe)
    try:
        problem = _followed(recipe, shelf, source)
    except InputError as error:  # which a doubt may well explain
        raise InputError(
            "\n".join([str(error), *(f"Also: {each.text}" for each in recipe.doubts[:_MOST_ADDED])])
        ) from None
    voice_doubts(recipe)
    return [problem]


def read_by_recipe(source: Source) -> list[Problem]:
    recipe = read_recipe(source.path)
    recipe.settings |= source.settings
    if source.save_recipe is not None:
        write_recipe(recipe, Path(source.save_recipe))
    problem = _followed(recipe, shelf := Shelf(), source)
    for remark in shelf.remarks:
        doubt(remark)
    return [problem]


def refuse_if_unsettled(recipe: Recipe) -> None:
    for refusal in (each for each in recipe.doubts if each.refuses):
        raise InputError(refusal.text)
    if is_strict() and recipe.doubts:
        doubt("\n".join(dict.fromkeys(each.text for each in recipe.doubts)))


def voice_doubts(recipe: Recipe) -> None:
    for text in dict.fromkeys(each.text for each in recipe.doubts):
        doubt(text)


def _followed(recipe: Recipe, shelf: Shelf, source: Source) -> Problem:
    later = {key: recipe.settings.pop(key) for key in LATER_SETTINGS if key in recipe.settings}
    if "power_flow" in later and "reactance" not in later:  # so that a fault is placed in its table
        recipe.settings["power_flow"] = later.pop("power_flow")
    return with_settings(build(recipe, shelf, needs_prices=source.needs_prices), later)
