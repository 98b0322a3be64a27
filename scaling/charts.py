"""The report's charts, as inline SVG and as files. Each takes one problem's runs, with a `variant` and a `size`."""

from __future__ import annotations

import io
import math
import re
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from rnd.result import relative_gap

_LEGEND_WIDTH = 76  # letters
_MARKERS = "os^DvP<X>"
_DODGE, _WIDEST_DODGE = 0.016, 0.08  # of the axis: between two methods' markers, and across all of them

Styles = dict[str, dict[str, Any]]


def styles_for(variants: list[str]) -> Styles:
    """Methods differ in more than colour, so that one whose line lies on another's still shows."""
    return {
        name: {"color": f"C{i % 10}", "linestyle": ("-", "--", ":", "-.")[i % 4], "marker": _MARKERS[i % len(_MARKERS)]}
        for i, name in enumerate(variants)
    }


def drawn(draw: Callable[[Any], object]) -> Figure | None:
    """None if there is nothing to show."""
    figure = Figure(figsize=(6, 3.9), layout="constrained")
    ax = figure.subplots()
    draw(ax)
    has_points = any(np.size(points.get_offsets()) for points in ax.collections)
    if not has_points and not any(np.any(line.get_ydata()) for line in ax.lines):
        return None
    ax.grid(alpha=0.3)
    for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.get_scale() == "log"):
        _label_plainly(axis)
    if lines := [line for line in ax.lines if line.get_gid()]:
        labels = [textwrap.fill(str(line.get_gid()), _LEGEND_WIDTH) for line in lines]
        columns = int(np.clip(_LEGEND_WIDTH // (max(map(len, labels)) + 9), 1, 4))
        figure.set_figheight(3.6 + 0.19 * math.ceil(sum(label.count("\n") + 1 for label in labels) / columns))
        legend = figure.legend(
            lines,
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8,
        )
        for label in legend.get_texts():
            label.set_parse_math(False)
        for line in lines:
            line.set_gid(None)
    return figure


def _label_plainly(axis: Any) -> None:
    """Gives a logarithmic axis several round labels, however little it spans."""
    low, high = axis.get_view_interval()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 15 * low else (1, 2, 5) if high < 1000 * low else (1,)
    axis.set_major_locator(
        MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3) if high < 4 * low else LogLocator(subs=steps)
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
    axis.set_minor_formatter(NullFormatter())


def _line(ax: Any, x: Any, y: Any, label: str, style: dict[str, Any], **more: Any) -> None:
    """The marker shows in the legend alone."""
    ax.plot(x, y, gid=label, markevery=[], markersize=5, **style, **more)


def _dodged(sizes: Any, runs: Any, styles: Styles, variant: str) -> Any:
    """Moves each method's markers a little aside, on a logarithmic axis, so that none hides another's."""
    place = list(styles).index(variant) - (len(styles) - 1) / 2
    span = max(runs["size"].max() / max(runs["size"].min(), 1), 1.2)
    return sizes * span ** (place * min(_DODGE, _WIDEST_DODGE / len(styles)))


def _dots(ax: Any, x: Any, y: Any, style: dict[str, Any], *, is_hollow: bool = False) -> None:
    face = "none" if is_hollow else style["color"]
    ax.scatter(
        x, y, s=20, marker=style["marker"], facecolors=face, edgecolors=style["color"], alpha=0.7, linewidths=0.9
    )


def as_svg(figure: Figure) -> str:
    figure.savefig(text := io.StringIO(), format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    # Text is drawn as shapes. The comments that repeat it would carry users' names into the page unescaped.
    return re.sub(r"<!--.*?-->", "", text.getvalue()[text.getvalue().index("<svg") :], flags=re.DOTALL)


def as_pdf(figure: Figure) -> bytes:
    with rc_context({"pdf.fonttype": 42}):  # many publishers refuse the default, Type 3
        figure.savefig(content := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return content.getvalue()


def fitted_exponent(sizes: Any, values: Any) -> tuple[float, float] | None:
    """The exponent and the factor of the least-squares power law, if there are two sizes to fit."""
    sizes, values = np.asarray(sizes, dtype=float), np.asarray(values, dtype=float)
    usable = (sizes > 0) & (values > 0)
    if len(set(sizes[usable])) < 2:
        return None
    exponent, offset = np.polyfit(np.log(sizes[usable]), np.log(values[usable]), 1)
    return float(exponent), float(np.exp(offset))


def against_size(ax: Any, runs: Any, styles: Styles, measure: str, column: str, label: str) -> None:
    """A run that the time limit cut short is hollow, and left out of the fit for time."""
    for variant, group in runs[runs[column] > 0].groupby("variant", sort=False):
        cut_short = (group.stopped_by == "time limit") & (column == "seconds")
        sizes, fitted = _dodged(group["size"], runs, styles, variant), group[~cut_short]
        _dots(ax, sizes[~cut_short], fitted[column], styles[variant])
        _dots(ax, sizes[cut_short], group[column][cut_short], styles[variant], is_hollow=True)
        fit = fitted_exponent(fitted["size"], fitted[column])
        ends = np.array([fitted["size"].min(), fitted["size"].max()] if fit else [])
        name = f"{variant}: exponent {fit[0]:.2f}" if fit else variant
        _line(ax, ends, fit[1] * ends ** fit[0] if fit else [], name, styles[variant])
    ax.set(xscale="log", yscale="log", xlabel=measure, ylabel=label)


def gap_against_size(ax: Any, runs: Any, styles: Styles, measure: str) -> None:
    for variant, group in runs[runs.gap.notna()].groupby("variant", sort=False):
        gaps, sizes = group.gap.clip(upper=1), _dodged(group["size"], runs, styles, variant)
        _dots(ax, sizes, gaps, styles[variant])
        means = gaps.groupby(sizes).mean()
        _line(ax, means.index, means, variant, styles[variant])
    ax.set(xscale="log", xlabel=measure, ylabel="final gap")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def price_of_robustness(ax: Any, runs: Any, styles: Styles) -> None:
    """For each instance that was run with several budgets, the cost above that of its smallest."""
    stems = runs.instance.str.extract(r"^(?P<before>.*) budget=(?P<budget>\d+)(?P<after>.*)$").dropna()
    runs = runs.loc[stems.index].assign(stem=stems.before + stems.after, budget=stems.budget.astype(int))
    for variant, group in runs[runs.objective > 0].groupby("variant", sort=False):
        costs = group.pivot_table("objective", "budget", "stem")
        if len(costs) > 1:
            prices = costs / costs.bfill().iloc[0] - 1
            _dots(ax, np.repeat(prices.index, prices.shape[1]), prices.to_numpy().ravel(), styles[variant])
            _line(ax, prices.index, prices.mean(axis=1), variant, styles[variant])
    ax.set(xlabel="budget: the nodes that may deviate at once", ylabel="cost above the smallest budget's")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def gap_over_time(ax: Any, runs: Any, styles: Styles) -> None:
    """The mean gap. A run with no solution or no bound yet counts as 100%."""
    if runs.objective.isna().all():
        return
    times = np.geomspace(min(0.01, runs.seconds.max() / 10 + 1e-6), runs.seconds.max() + 1e-3, 120)
    for variant, group in runs[runs.status != "infeasible"].groupby("variant", sort=False):
        total = np.zeros(len(times))
        for trace in (trace if isinstance(trace, list) else [] for trace in group.trace):
            gaps = [
                1.0 if (gap := relative_gap(objective, bound)) is None else min(gap, 1) for _, objective, bound in trace
            ]
            total += np.array([1.0, *gaps])[np.searchsorted([point[0] for point in trace], times, side="right")]
        _line(ax, times, total / len(group), variant, styles[variant], drawstyle="steps-post")
    ax.set(xscale="log", xlabel="seconds", ylabel="mean gap", ylim=(0, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def profile(ax: Any, runs: Any, styles: Styles, column: str, label: str) -> None:
    """Dolan and Moré's performance profile: the share of runs within a ratio of the best on their instance."""
    worst = max(runs[column][np.isfinite(runs[column])].max(), 1.01) if np.isfinite(runs[column]).any() else 2
    for variant, group in runs.groupby("variant", sort=False):
        ratios = np.sort(group[column][np.isfinite(group[column])])
        shares = np.r_[0, np.arange(1, len(ratios) + 1), len(ratios)] / len(group)
        _line(ax, np.r_[1, ratios, 1 + (worst - 1) * 1.05], shares, variant, styles[variant], drawstyle="steps-post")
    ax.set(xscale="log" if worst > 10 else "linear", xlabel=label, ylabel="share of runs", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
