"""Puts a recipe's doubts to the user: grouped where they are many, and with the hints that turn out to work."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from rnd.errors import InputError
from rnd.io.formats import Source
from rnd.io.recipes.recipe import IGNORED, Doubt, Option, Recipe
from rnd.reading import doubt, is_strict, taking_notes

_MOST_ALIKE = 3  # doubts that are given one by one
_MOST_NAMED = 60  # columns in one message
_MOST_ADDED = 3  # doubts, to an error


def try_hints(
    recipe: Recipe,
    source: Source,
    propose: Callable[[Source], Recipe],
    follow: Callable[[Recipe], object] = lambda recipe: None,
    most_trials: int = 24,
) -> None:
    """Offers the best ways with which the reading has fewer refusals or, with as many, fewer doubts."""
    scores: dict[tuple[Option, ...], tuple[float, ...]] = {}

    def score(way: Sequence[Option]) -> tuple[float, ...]:
        if (key := tuple(way)) not in scores and len(scores) <= most_trials:
            scores[key] = _score(_with(source, way), propose, follow)
        return scores.get(key, (math.inf,))

    alone = {id(group[0]) for group in _groups(recipe.doubts) if len(group) == 1}
    for place, each in sorted(enumerate(recipe.doubts), key=lambda pair: not pair[1].refuses):
        if each.hint is not None and id(each) in alone:
            ways = [way for way in each.hint.ways if score(()) > score(way)]
            ways = [way for way in ways if each.refuses or score(way) == min(map(score, ways))]
            offer = _offer(each.hint.lead, ways) if ways else each.hint.otherwise
            recipe.doubts[place] = each._replace(offer=f"; {offer}" * bool(offer))


def refuse_if_unsettled(recipe: Recipe) -> None:
    for refusal in (each for each in recipe.doubts if each.refuses):
        others = [each for each in recipe.doubts if each.offer and not each.refuses]
        raise with_doubts(refusal.text + refusal.offer, others)
    if is_strict() and recipe.doubts:
        doubt("\n".join(_messages(recipe.doubts)))


def voice_doubts(recipe: Recipe) -> None:
    for text in _messages(recipe.doubts):
        doubt(text)


def with_doubts(error: str, doubts: list[Doubt]) -> InputError:
    """An error with the doubts that may well explain it, those with a remedy first."""
    texts = _messages(sorted(doubts, key=lambda each: not each.offer))[:_MOST_ADDED]
    return InputError(". Also: ".join([error, *texts]))


def _score(
    source: Source, propose: Callable[[Source], Recipe], follow: Callable[[Recipe], object]
) -> tuple[float, ...]:
    """The refusals, whether the building fails, and the doubts."""
    with taking_notes(quiet=True) as notes:
        try:
            recipe, has_failed = propose(source), False
        except InputError:
            return (math.inf,)
        if not (refusals := sum(each.refuses for each in recipe.doubts)):
            try:
                follow(recipe)
            except InputError:
                has_failed = True
    return refusals, has_failed, len(recipe.doubts) + len(notes.doubts)


def _with(source: Source, way: Sequence[Option]) -> Source:
    """As on the command line, a key that is given again gets a list."""
    for name, key, value in way:
        given = dict(getattr(source, name) or {})
        earlier = given.pop("ignore" if key == IGNORED and "ignore" in given else key, None)
        listed = earlier if isinstance(earlier, list | tuple) else [earlier]
        source = replace(source, **{name: given | {key: value if earlier is None else [*listed, value]}})  # type: ignore[arg-type]
    return source


def _offer(lead: str, ways: Sequence[Sequence[Option]]) -> str:
    texts = [" ".join(f"--{name.removesuffix('s')} '{key}={value}'" for name, key, value in way) for way in ways]
    return f"{lead}, give {' or '.join(texts)} (in Python, {ways[0][0].name}=)"


def _groups(doubts: list[Doubt]) -> list[list[Doubt]]:
    """The doubts that say the same of many columns of one table are one group, and every other is its own."""
    alike = defaultdict(list)
    for each in doubts:
        alike[id(each.table), each.text.replace(f" {each.column!r} ", " ", 1)].append(each)
    return [
        part for group in alike.values() for part in ([group] if len(group) > _MOST_ALIKE else ([one] for one in group))
    ]


def _messages(doubts: list[Doubt]) -> list[str]:
    texts = []
    for first, *others in _groups(doubts):
        names = [repr(each.column) for each in others[: _MOST_NAMED - 1]]
        more = f" and {len(others) - len(names)} more" * (len(others) > len(names))
        same = f"; the same goes for {', '.join(names)}{more}" * bool(others and first.column)
        texts.append(first.text + first.offer + same)
    return list(dict.fromkeys(texts))
