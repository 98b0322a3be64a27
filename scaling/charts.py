"""The report's charts, as inline SVG and as files. Each takes the runs of one problem, with a `variant` column."""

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
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from rnd.result import relative_gap

_LEGEND_WIDTH = 76  # letters

Styles = dict[str, dict[str, Any]]


def styles_for(variants: list[str]) -> Styles:
    return {
        name: {"color": f"C{i % 10}", "linestyle": ("-", "--", ":", "-.")[i // 10 % 4]}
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


def against_size(ax: Any, runs: Any, styles: Styles, column: str, label: str) -> None:
    """A run that the time limit cut short is hollow, and left out of the fit for time."""
    for variant, group in runs[runs[column] > 0].groupby("variant", sort=False):
        cut_short = (group.stopped_by == "time limit") & (column == "seconds")
        colour, fitted = styles[variant]["color"], group[~cut_short]
        ax.scatter(fitted["size"], fitted[column], s=16, color=colour, alpha=0.7, linewidths=0)
        ax.scatter(group["size"][cut_short], group[column][cut_short], s=18, facecolors="none", edgecolors=colour)
        fit = fitted_exponent(fitted["size"], fitted[column])
        ends = np.array([fitted["size"].min(), fitted["size"].max()] if fit else [])
        ax.plot(
            ends,
            fit[1] * ends ** fit[0] if fit else [],
            gid=f"{variant}: exponent {fit[0]:.2f}" if fit else variant,
            **styles[variant],
        )
    ax.set(xscale="log", yscale="log", xlabel="edges × scenarios", ylabel=label)
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        axis.set_major_formatter(plain := FuncFormatter(lambda value, _: f"{value:,.12g}"))
        axis.set_minor_formatter(plain if high < 5 * low else NullFormatter())


def gap_against_size(ax: Any, runs: Any, styles: Styles) -> None:
    for variant, group in runs[runs.gap.notna()].groupby("variant", sort=False):
        gaps = group.gap.clip(upper=1)
        ax.scatter(group["size"], gaps, s=16, color=styles[variant]["color"], alpha=0.7, linewidths=0)
        means = gaps.groupby(group["size"]).mean()
        ax.plot(means.index, means, gid=variant, **styles[variant])
    ax.set(xscale="log", xlabel="edges × scenarios", ylabel="final gap")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def price_of_robustness(ax: Any, runs: Any, styles: Styles) -> None:
    """For each instance that was run with several budgets, the cost above that of its smallest."""
    stems = runs.instance.str.extract(r"^(?P<before>.*) budget=(?P<budget>\d+)(?P<after>.*)$").dropna()
    runs = runs.loc[stems.index].assign(stem=stems.before + stems.after, budget=stems.budget.astype(int))
    for variant, group in runs[runs.objective > 0].groupby("variant", sort=False):
        costs = group.pivot_table("objective", "budget", "stem")
        if len(costs) > 1:
            prices = costs / costs.bfill().iloc[0] - 1
            ax.plot(prices.index, prices, color=styles[variant]["color"], linestyle="", marker=".", alpha=0.5)
            ax.plot(prices.index, prices.mean(axis=1), gid=variant, **styles[variant])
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
        ax.step(times, total / len(group), where="post", gid=variant, **styles[variant])
    ax.set(xscale="log", xlabel="seconds", ylabel="mean gap", ylim=(0, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def profile(ax: Any, runs: Any, styles: Styles, column: str, label: str) -> None:
    """Dolan and Moré's performance profile: the share of runs within a ratio of the best on their instance."""
    worst = max(runs[column][np.isfinite(runs[column])].max(), 1.01) if np.isfinite(runs[column]).any() else 2
    for variant, group in runs.groupby("variant", sort=False):
        ratios = np.sort(group[column][np.isfinite(group[column])])
        shares = np.r_[0, np.arange(1, len(ratios) + 1), len(ratios)] / len(group)
        ax.step(np.r_[1, ratios, 1 + (worst - 1) * 1.05], shares, where="post", gid=variant, **styles[variant])
    ax.set(xscale="log" if worst > 10 else "linear", xlabel=label, ylabel="share of runs", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
