"""Finds the nodes that users name."""

import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

_SPACES = dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F), " ") | dict.fromkeys((0x200B, 0xFEFF), "")


def spelling(node: Any) -> str:
    """The same for names that look the same, however their accents and spaces are stored."""
    text = str(node)
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_SPACES)


def _folded(node: Any) -> str:
    return " ".join(spelling(node).casefold().split()).lstrip("0")


class NodeIndex:
    """An index of nodes, built on first use, which for large tables that need no guess is never."""

    def __init__(self, nodes: Iterable[Any]) -> None:
        self._given = nodes

    @cached_property
    def nodes(self) -> list[Any]:
        return list(self._given)

    def __len__(self) -> int:
        return len(self.nodes)

    def find(self, node: Any) -> int | None:
        position = self._positions.get(str(node))
        return self._positions.get(spelling(node)) if position is None else position

    def find_all(self, nodes: Sequence[Any]) -> list[int | None]:
        positions = list(map(self._positions.get, map(str, nodes)))
        return list(map(self.find, nodes)) if None in positions else positions

    def twin_of(self, node: Any) -> Any:
        """The node whose name is this but for case, spacing or leading zeros, if there is one."""
        return self._twins.get(_folded(node))

    def unknown(self, node: Any) -> str:
        twin = self.twin_of(node)
        return f"unknown node {node!r}; no edge has it" + f", but there is a node {twin!r}" * (twin is not None)

    @cached_property
    def _positions(self) -> dict[str, int]:
        positions = dict(zip(map(str, self.nodes), itertools.count()))
        for text in list(itertools.filterfalse(str.isascii, positions)):
            positions.setdefault(spelling(text), positions[text])
        return positions

    @cached_property
    def _twins(self) -> dict[str, Any]:
        return {_folded(node): node for node in reversed(self.nodes)}
