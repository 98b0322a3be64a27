"""Places a picture's labels so that none covers another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Floats

_DIRECTIONS = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [0.8, 0.8], [-0.8, 0.8], [0.8, -0.8], [-0.8, -0.8]])
_DISTANCES = (5, 14, 26, 40)  # points; past the first, a line leads to the label
_MARGIN = 1.5
_MARK = 4  # the half-width of what a label points at


class Label(NamedTuple):
    text: str
    point: Floats
    colour: str
    size: float
    room: float = 0.0
    """The length of the line that it may sit on, in the axes' units."""


def place_labels(ax: Any, labels: Sequence[Label]) -> None:
    """Earlier labels choose first. One that finds no free place is left out."""
    if not labels:
        return
    ax.figure.draw_without_rendering()  # settles the layout, and with it the scale
    per_pixel = 72 / ax.figure.dpi
    points = ax.transData.transform([label.point for label in labels]) * per_pixel
    scale = float(np.ptp(ax.transData.transform([[0, 0], [1, 0]])[:, 0]) * per_pixel)
    centres, halves = points, np.full(points.shape, _MARK / 2)
    for position, label in enumerate(labels):
        text = _annotate(ax, label, np.zeros(2), leader=False)
        half = text.get_window_extent().size * per_pixel / 2 + _MARGIN
        text.remove()
        offsets = np.vstack([[0, 0], *(_DIRECTIONS * (half + distance - _MARGIN) for distance in _DISTANCES)])
        overlaps = (np.abs(points[position] + offsets[:, None] - centres) < half + halves).all(axis=2)
        overlaps[0, position] = label.room * scale < 4 * half[0]
        for choice in np.flatnonzero(~overlaps.any(axis=1))[:1]:
            _annotate(ax, label, offsets[choice], leader=choice > len(_DIRECTIONS))
            centres, halves = np.vstack([centres, points[position] + offsets[choice]]), np.vstack([halves, half])


def _annotate(ax: Any, label: Label, offset: Floats, *, leader: bool) -> Any:
    line = {"arrowstyle": "-", "color": label.colour, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 1}
    return ax.annotate(
        label.text,
        label.point,
        xytext=offset,
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=label.size,
        color=label.colour,
        bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85},
        arrowprops=line if leader else None,
        zorder=8,
        parse_math=False,
        in_layout=False,
    )
