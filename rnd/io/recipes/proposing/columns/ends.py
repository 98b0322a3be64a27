"""Which two columns hold the ends of the edges."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.headers import Header
from rnd.io.recipes.recipe import UNDECIDED, Hint, Option
from rnd.io.tables.node_index import spelling

_SAMPLE = 5000  # rows
_CLEAR_LEAD = 0.2  # in a share of the nodes


def end_pairs(headers: Sequence[Header]) -> list[tuple[int, int]]:
    """By their headers alone, the likeliest first. Words that go together come before those that do not."""
    cores = [
        words.NODE_NAME.removed_from(words.NODE_NAME.removed_from(header.base)) or header.base for header in headers
    ]
    rests = [header.base.replace(core, "", 1) for header, core in zip(headers, cores, strict=True)]
    sides = [
        [[i for i, core in enumerate(cores) if core in side or _is_fused(core, side)] for side in pair]
        for pair in words.END_PAIRS
    ]
    pairs = [(i, j) for tails, heads in sides for i in tails for j in heads]
    pairs = [(i, j) for i, j in pairs if rests[i] == rests[j]] or pairs
    stems = [re.fullmatch(r"(.+?)_?([0-2])|(.+)_([abijz])|([abz])_(.+)", header.base) for header in headers]
    numbered = {
        (found[1] or found[3] or found[6], found[2] or found[4] or found[5]): i
        for i, found in enumerate(stems)
        if found
    }
    for stem in dict.fromkeys(stem for stem, _ in numbered if stem in words.END):
        pairs += [
            (numbered[stem, a], numbered[stem, b])
            for a, b in words.NUMBERED_ENDS
            if {(stem, a), (stem, b)} <= numbered.keys()
        ][:1]
    tails, heads = ([i for pair in sides[:7] for i in pair[side]] for side in (0, 1))
    return list(dict.fromkeys(pairs or [(i, j) for i in tails for j in heads if i != j]))


def _is_fused(core: str, side: words.Words) -> bool:
    """As in `fromnode`."""
    return (
        any(core[:cut] in side and core[cut:] in words.END for cut in range(2, len(core) - 2))
        if len(core) < 20
        else False
    )


def use_ends(draft: Draft, mentioned: Callable[[], set[str]]) -> bool:
    """Picks the pair of end columns that other tables name, and that joins up. Returns whether there is one."""
    given = [draft.named(end)[:1] for end in ("source", "target")]
    pairs = [pair for pair in end_pairs(draft.headers) if not set(pair) & set(draft.meanings)]
    if any(given):
        others = [[pair[side] for pair in pairs] or _lone_ends(draft, side) for side in (0, 1)]
        pairs = list(dict.fromkeys((i, j) for i in given[0] or others[0] for j in given[1] or others[1] if i != j))
    if not pairs:
        return False
    if len(pairs) > 1:
        named = mentioned()
        scores = {pair: _fit(draft, pair, named) for pair in pairs}
        pairs = [pair for pair in pairs if scores[pair] >= max(scores.values()) - _CLEAR_LEAD]
        best = max(pairs, key=scores.__getitem__)
        if rivals := [pair for pair in pairs if not _is_alike(draft, pair, best)]:
            _refuse(draft, best, rivals[0])
            return True
        for position in {i for pair in pairs for i in pair} - set(best):
            draft.ignore(position, "it names the same ends")
        pairs = [best]
    for end, position in zip(("source", "target"), pairs[0], strict=True):
        draft.use(position, end)
    return True


def _lone_ends(draft: Draft, side: int) -> list[int]:
    return [
        i
        for pair in words.END_PAIRS
        for i in draft.free()
        if words.NODE_NAME.removed_from(draft.headers[i].base) in pair[side]
    ]


def _nodes(draft: Draft, pair: tuple[int, int]) -> list[list[str]]:
    return [[spelling(draft.table.node(cell)) for cell in draft.table.columns[i][:_SAMPLE]] for i in pair]


def _fit(draft: Draft, pair: tuple[int, int], mentioned: set[str]) -> float:
    tails, heads = (set(side) - {"None"} for side in _nodes(draft, pair))
    nodes = tails | heads
    joins = len(tails & heads) / max(min(len(tails), len(heads)), 1)
    filled = min(len(draft.sample(i)) for i in pair) / max(
        *(len(draft.sample(i)) for i in range(len(draft.headers))), 1
    )
    is_named = min(bool(tails & mentioned), bool(heads & mentioned))
    return (
        2 * len(nodes & mentioned) / max(min(len(nodes), len(mentioned)), 1)
        + is_named
        + (0 if nodes & mentioned else bool(joins) / 2)
        + filled
    )


def _is_alike(draft: Draft, first: tuple[int, int], second: tuple[int, int]) -> bool:
    """Whether they make the same network, perhaps under other names or with some edges turned round."""
    one, other = _nodes(draft, first), _nodes(draft, second)
    if all(set(a) == set(b) for a, b in zip(zip(*one, strict=True), zip(*other, strict=True), strict=True)):
        return True
    before, after = ([node for side in sides for node in side] for sides in (one, other))
    is_renamed = len(set(zip(before, after, strict=True))) == len(set(before)) == len(set(after))
    return is_renamed and not set(before) & set(after)


def _refuse(draft: Draft, *pairs: tuple[int, int]) -> None:
    keys = [[draft.table.keys[i] for i in pair] for pair in pairs]
    both = ", or ".join(f"{tail!r} and {head!r}" for tail, head in keys)
    ways = [[Option("columns", "source", tail), Option("columns", "target", head)] for tail, head in keys]
    hint = Hint("to choose", ways, "choose by --column source=NAME and --column target=NAME")
    draft.refuse(f"the edges' ends could be {both}", pairs[0][0], hint)
    for position in {i for pair in pairs for i in pair}:
        draft.use(position, UNDECIDED)
