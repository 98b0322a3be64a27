import dataclasses
import os
import warnings

import pytest

import rnd
from rnd.engine.family import PACKAGES
from tests.io.recipes.dressing import Dresser

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 120))


def nameless(problem):
    names = {"scenario_names": None} if hasattr(problem, "scenario_names") else {}
    return dataclasses.replace(problem, name=None, **names)


@pytest.mark.parametrize("kind", PACKAGES)
def test_dressed_tables_give_the_same_problem_and_so_does_their_recipe(tmp_path, kind):
    for seed in range(ROUNDS if kind == "design" else ROUNDS // 5):
        dresser, recipe = Dresser(seed, kind), tmp_path / "recipe.toml"
        with warnings.catch_warnings(record=True, action="always") as caught:
            problem = rnd.read(**dresser.save(tmp_path), problem=kind, save_recipe=recipe)
        assert nameless(problem) == dresser.expected, seed
        said = [str(warning.message) for warning in caught]
        assert all(any(repr(header) in text for text in said) for header in dresser.extras), (seed, said)
        assert all(any(repr(header) in text for header in [*dresser.extras, "Source"]) for text in said), (seed, said)
        assert rnd.read(recipe, strict=True) == problem, seed


def test_with_invented_units_statuses_and_names_the_problem_is_the_same_or_a_message_names_the_column(tmp_path):
    for seed in range(ROUNDS):
        dresser = Dresser(seed, "design")
        header = dresser.invent()
        try:
            with warnings.catch_warnings(action="ignore"):
                problem = rnd.read(**dresser.save(tmp_path), problem="design")
            is_same, said = nameless(problem) == dresser.expected, " ".join(problem.reading.doubts)
        except rnd.InputError as error:
            is_same, said = False, str(error)
        is_named = header in said or "the sheet 'Cables' is passed over" in said
        assert is_named or (is_same and not dresser.must_be_named), (seed, header, said)
