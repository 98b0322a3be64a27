"""Draws nodes and edges at a size that suits their number."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.base.extras import optional_module
from rnd.network import Network
from rnd.plot.labels import Label, place_labels

BLUE, ORANGE, RED, GREEN, GREY = "#1f6fb4", "#e8850c", "#d1242f", "#2a8c55", "#c9ced4"
PALE = "#a9bfd6"
_FEW_NODES, FEW_EDGES = 60, 40


def axes(ax: Any, size: tuple[float, float]) -> Any:
    return (
        ax
        if ax is not None
        else optional_module("matplotlib.pyplot", "a plot", "plot").subplots(figsize=size, layout="constrained")[1]
    )


class Canvas:
    def __init__(self, ax: Any, network: Network, points: Floats, *, directed: bool, to_scale: bool) -> None:
        self.ax, self._network, self._directed = ax, network, directed
        placed = points[~np.isnan(points[:, 0])]
        span = np.ptp(placed, axis=0) if len(placed) else np.ones(2)
        span = np.full(2, span.max()) if to_scale else span / [1.4, 1]
        self._points = (points - (placed.min(axis=0) if len(placed) else 0)) / np.where(span > 0, span, 1)
        self._small = network.node_count <= _FEW_NODES
        self._widest = float(np.clip(70 / max(network.node_count, 1) ** 0.5, 1, 7))
        self._key: list[Any] = []
        self._labels: list[Label] = []
        self._bend = _bends(network)
        ax.set_axis_off()
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.06)

    def background(self) -> None:
        count = self._network.edge_count
        self._lines(self._curves(np.arange(count)), colors=GREY, linewidths=0.8 if count < 300 else 0.35, zorder=1)

    def edges(
        self,
        amounts: Any,
        colour: str,
        label: str,
        *,
        most: float | None = None,
        arrows: bool | None = None,
        numbers: bool = True,
        widths: Any = None,
    ) -> None:
        """Widths follow the amounts, unless others are given. A negative one points against its edge."""
        chosen = np.flatnonzero(amounts)
        if not len(chosen):
            return
        sizes, curves = np.abs(amounts[chosen]), self._curves(chosen)
        most = most or float(sizes.max())
        drawn = sizes if widths is None else widths[chosen]
        widths = self._widest * (0.2 + 0.8 * drawn / most) * min(1, 0.4 + 0.2 * most if (sizes % 1 == 0).all() else 1)
        # Many long lines would make a blot, so they are drawn thinner, and the light ones paler.
        ink = float(np.linalg.norm(curves[:, -1] - curves[:, 0], axis=1) @ widths)
        thinning = min(1, 110 / max(ink, 1e-9)) ** 0.5
        paling = 1 if thinning > 0.9 else 0.25 + 0.75 * sizes / most
        self._lines(curves, colors=colour, linewidths=widths * thinning, alpha=paling, zorder=2)
        if (self._directed if arrows is None else arrows) and (self._small or thinning > 0.9):
            self._arrows(np.where((amounts[chosen] < 0)[:, None, None], curves[:, ::-1], curves), colour)
        for curve, size in zip(curves, sizes, strict=True) if numbers and len(chosen) <= FEW_EDGES else ():
            length = float(np.linalg.norm(curve[-1] - curve[0]))
            self._labels.append(Label(f"{size:.{5 if size % 1 else 9}g}", curve[5], colour, 8, length))
        self.key(
            f"{label} ({sizes.min():.4g} to {sizes.max():.4g})" if np.ptp(sizes) else f"{label} ({sizes[0]:.4g})",
            color=colour,
            linewidth=3,
        )

    def plain_edges(self, edges: Ints, colour: str, label: str) -> None:
        if len(edges):
            self._lines(self._curves(edges), colors=colour, linewidths=self._widest / 4, zorder=2)
            self.key(label, color=colour, linewidth=2)

    def paths(
        self, routes: Sequence[Sequence[int]], weights: Sequence[float], labels: Sequence[str], *, bold: bool = False
    ) -> None:
        """Side by side where they share an edge."""
        palette = optional_module("matplotlib", "a plot", "plot").colormaps["tab10" if len(routes) <= 10 else "tab20"]
        sharing = np.bincount(np.concatenate([[], *routes]).astype(np.int64), minlength=self._network.edge_count)
        seen, gap = np.zeros_like(sharing), self._widest * min(0.0012, 0.008 / max(sharing.max(initial=1), 1))
        for position, (route, weight, label) in enumerate(zip(routes, weights, labels, strict=True)):
            edges, colour = (
                np.array(route),
                palette((position + (bold and position > 2)) % palette.N),
            )  # red is for failures
            curves = self._curves(edges, gap * (seen[edges] - (sharing[edges] - 1) / 2))
            self._lines(
                curves,
                colors=[colour],
                linewidths=max(420 * gap, 3.2 if bold else 0.5) * (0.45 + 0.55 * weight / max(weights)),
                zorder=2,
            )
            seen[edges] += 1
            if len(routes) <= 20:
                self.key(label, color=colour, linewidth=3)

    def one_way(self, edges: Ints) -> None:
        if len(edges):
            self._arrows(self._curves(edges), "#24292f")

    def crosses(self, edges: Sequence[int], label: str) -> None:
        if len(edges):
            curves = self._curves(np.array(edges))
            self._lines(curves, colors=RED, linewidths=self._widest / 2, zorder=3)
            self.ax.scatter(*curves[:, 8].T, marker="X", s=90, color=RED, edgecolors="white", linewidths=0.7, zorder=7)
            self.key(label, color=RED, marker="X", markersize=9)

    def nodes(self, groups: Sequence[tuple[Any, str, str, str]] = ()) -> None:
        """Each group is (which nodes, colour, marker, label)."""
        size = 45 if self._small else float(np.clip(2500 / self._network.node_count, 0.2, 14))
        self.ax.scatter(*self._points.T, s=size * 0.6, color="#57606a", linewidths=0, zorder=5)
        for members, colour, marker, label in groups:
            if len(points := self._points[members]):
                self.ax.scatter(
                    *points.T,
                    s=max(size * 3, 70 * (len(points) < 10)),
                    color=colour,
                    marker=marker,
                    linewidths=0,
                    zorder=6,
                )
                self.key(label, color=colour, marker=marker, linewidth=0, markersize=7)
        if self._small:
            names = zip(self._network.nodes, self._points, strict=True)
            self._labels[:0] = [
                Label(str(node)[:24], point, "black", 9) for node, point in names if point[0] == point[0]
            ]

    def key(self, label: str, **style: Any) -> None:
        self._key.append(optional_module("matplotlib.lines", "a plot", "plot").Line2D([], [], label=label, **style))

    def finish(self, title: str) -> None:
        self.ax.set_title(title, fontsize=11, parse_math=False)
        self.ax.autoscale_view()
        if self._key:
            legend = self.ax.legend(
                handles=self._key,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=min(len(self._key), 4),
                frameon=False,
                fontsize=9,
            )
            for text in legend.get_texts():
                text.set_parse_math(False)
        place_labels(self.ax, self._labels)

    def _curves(self, edges: Ints, shift: Floats | float = 0) -> Floats:
        """Thirteen points along each edge. Parallel edges bow apart."""
        start, end = self._points[self._network.tail[edges]], self._points[self._network.head[edges]]
        along, normal = np.linspace(0, 1, 13)[None, :, None], (end - start)[:, ::-1] * [-1, 1]
        aside = normal / np.maximum(np.linalg.norm(normal, axis=1), 1e-12)[:, None] * np.reshape(shift, (-1, 1))
        return (
            start[:, None]
            + along * (end - start)[:, None]
            + 4 * along * (1 - along) * (self._bend[edges, None] * normal)[:, None]
            + aside[:, None]
        )

    def _lines(self, curves: Floats, **style: Any) -> None:
        collection = optional_module("matplotlib.collections", "a plot", "plot").LineCollection
        self.ax.add_collection(collection(curves if self._bend.any() else curves[:, ::12], capstyle="round", **style))

    def _arrows(self, curves: Floats, colour: str) -> None:
        if len(curves) <= 700:
            way = curves[:, 9] - curves[:, 8]
            way /= np.maximum(np.linalg.norm(way, axis=1), 1e-12)[:, None]
            head = {
                "headwidth": 4,
                "headlength": 5,
                "headaxislength": 4.5,
                "width": self._widest / 190,
                "scale": 38 / self._widest,
            }
            self.ax.quiver(
                *curves[:, 9].T,
                *way.T,
                color=colour,
                pivot="mid",
                units="inches",
                scale_units="inches",
                zorder=3,
                **head,
            )


def _bends(network: Network) -> Floats:
    pair = np.minimum(network.tail, network.head) * network.node_count + np.maximum(network.tail, network.head)
    order = np.argsort(pair, kind="stable")
    first, last = np.searchsorted(pair[order], pair[order]), np.searchsorted(pair[order], pair[order], side="right")
    bend = np.zeros(len(pair))
    bend[order] = (np.arange(len(pair)) - (first + last - 1) / 2) * np.minimum(0.1, 0.7 / (last - first))
    return bend * np.where(network.tail < network.head, 1, -1)
