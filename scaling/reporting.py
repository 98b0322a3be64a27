"""`report.html`: one page that needs no other file and runs no script."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from rnd.base.extras import optional_module
from rnd.errors import InputError
from rnd.io.text import write_bytes, write_text
from scaling.measures import is_maximised
from scaling.store import Store

_MOST_ROWS = 300
_SETTINGS = {
    "solver": ", {}",
    "time_limit": ", {:g} s",
    "threads": ", {:g} threads",
    "gap_limit": ", to a gap of {:g}",
    "work_limit": ", {:g} of work",
    "patience": ", patience {:g}",
}
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Study {title}</title><style>{style}</style></head>
<body>{body}</body></html>
"""
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2328; max-width: 1180px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #d0d7de } p, figcaption { color: #57606a }
.table { overflow-x: auto; margin: 1em 0 } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em .8em; text-align: right; border-bottom: 1px solid #e6e9ec } th { background: #f6f8fa }
th:first-child, td:first-child, .text td, .text th { text-align: left }
td:has(b) { background: #dafbe1 } td:first-child { min-width: 9em } td + td { white-space: nowrap }
.text td { white-space: normal }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 1.5em }
figure { margin: 0 } figcaption { font-size: 13px } figcaption b { color: #1f2328 } svg { width: 100%; height: auto }
"""


class _Best(str):
    """A cell that is marked as its row's best."""


def report(folder: str | os.PathLike[str], *, figures: str | os.PathLike[str] | None = None) -> Path:
    """Writes `report.html` and `results.csv` from the runs that are done, and returns the report's path.

    Parameters
    ----------
    folder
        A study's, as given to `run`.
    figures
        A folder in which to write each chart as a PDF and an SVG too, such as `design-gap-over-time.pdf`.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}])
    >>> runs = scaling.run(study, "cubes", workers=1)
    >>> scaling.report("cubes").name
    'report.html'
    """
    pandas, store = optional_module("pandas", "a study's report", "scaling"), Store(folder)
    optional_module("matplotlib", "a study's report", "scaling")
    rows, title = store.rows(), escape(store.folder.resolve().name)
    store.write_table()
    if figures is not None:
        try:
            (figures := Path(figures)).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{figures}: cannot be written: {error.strerror}") from None
    body = [f"<h1>Study {title}</h1>", f"<p>{len(rows)} of {len(store.planned())} runs are done.</p>"]
    if rows:
        runs = _prepared(pandas.DataFrame(rows))
        for problem, group in runs.groupby("problem", sort=False):
            body += [f"<h2>{escape(problem)}</h2>", *_section(group, figures)]
        if len(errors := runs[runs.status == "error"]):
            listed = errors[["instance", "variant", "seed", "message"]].to_numpy()
            body += ["<h2>Errors</h2>", _table(["instance", "method", "seed", "message"], listed, "text")]
    page = _PAGE.format(title=title, style=_STYLE, body="\n".join(body))
    write_text(path := store.folder / "report.html", page)
    return path


def _prepared(runs: Any) -> Any:
    numeric = ["objective", "bound", "gap", "seconds", "peak_memory_mb", "baseline_memory_mb", "edges", "scenarios"]
    numeric += ["nodes", "error", "own_error", "reference"]
    others = ["problem", "message", "stopped_by", "trace", *_SETTINGS]
    runs = runs.reindex(columns=list(dict.fromkeys([*runs.columns, *numeric, *others])))
    runs[numeric] = runs[numeric].astype(float)
    runs["scenarios"], runs["variant"] = runs.scenarios.fillna(1), runs.method
    # Runs that were stored without a baseline have the least peak for one.
    runs["added_memory_mb"] = runs.peak_memory_mb - runs.baseline_memory_mb.fillna(runs.peak_memory_mb.min())
    # A setting tells methods apart only where one instance was run with several values of it.
    for column, text in _SETTINGS.items():
        if runs.groupby("instance")[column].nunique(dropna=False).max() > 1:
            runs["variant"] += runs[column].map(text.format, na_action="ignore").fillna("")
    # A run may beat its reference, and a profile compares with the best of all.
    runs["objective_ratio"] = (1 + runs.error) / (1 + runs.error.groupby(runs.instance).transform("min").clip(-0.99, 0))
    proof = runs.seconds.where(runs.status.isin(["optimal", "infeasible"])).clip(lower=1e-3)
    runs["time_ratio"] = proof / proof.groupby(runs.instance).transform("min")
    return runs


def _size_measure(runs: Any) -> list[str]:
    """The counts whose product is an instance's size: those that the study varies, as its instances' names do."""
    varied = [count for count in ("nodes", "scenarios") if runs[count].nunique() > 1]
    return varied or ["edges" if runs.edges.nunique() > 1 else "nodes"]


def _section(runs: Any, folder: Path | None) -> list[str]:
    counts = _size_measure(runs)
    runs, measure = runs.assign(size=runs[counts].prod(axis=1, skipna=False)), " × ".join(counts)
    return [*_by_method(runs), *_by_instance(runs, measure), _charts(runs, measure, folder)]


def _by_method(runs: Any) -> list[str]:
    statuses = ["optimal", "feasible", "infeasible", "unknown", "error"]
    shares = {"error": "behind the best", "own_error": "on its own", "gap": "mean gap"}
    note = "“Behind the best” is the mean distance from the best objective of any run on the same instance"
    note += ", or from its reference value where it has one." if runs.reference.notna().any() else "."
    if ((runs.own_error - runs.error).abs() > 0).any():
        note += " “On its own” is the same for what a paper's method found, where rnd returned a better start."
    else:
        del shares["own_error"]
    comparison = [
        [
            *(variant, len(group), *((group.status == status).sum() for status in statuses)),
            *(_figure(group[column].mean(), ".2%") for column in shares),
            *(_figure(group.seconds.median(), ".2f"), _figure(group.peak_memory_mb.max(), ".0f")),
        ]
        for variant, group in runs.groupby("variant", sort=False)
    ]
    headers = ["method", "runs", *statuses, *shares.values(), "median s", "peak MB"]
    return [_table(headers, comparison), f"<p>{note} In these columns, and for time and memory, lower is better.</p>"]


def _by_instance(runs: Any, measure: str) -> list[str]:
    variants, sign, rows = list(dict.fromkeys(runs.variant)), -1 if is_maximised(runs.iloc[0]) else 1, []
    means = runs.groupby(["instance", "variant"], sort=False).agg(
        objective=("objective", "mean"), gap=("gap", "mean"), solved=("objective", "count"), tried=("status", "size")
    )
    for name, size in runs.groupby("instance", sort=False)["size"].max().items():
        own = means.loc[name]
        # A mean that leaves out a method's failures would flatter it.
        rivals = own[own.solved / own.tried == (own.solved / own.tried).max()].objective * sign
        winners = rivals.index[np.isclose(rivals, rivals.min(), rtol=1e-9, atol=0)] if len(own) > 1 else ()
        cells = {row.Index: (_Best if row.Index in winners else str)(_mean_text(row)) for row in own.itertuples()}
        rows.append([name, _figure(size, ",.0f"), *(cells.get(variant, "") for variant in variants)])
    better = f"<b>{'Lower' if sign > 0 else 'Higher'} is better</b>, and the best of each row is marked."
    return [
        f"<h3>By instance</h3><p>The mean objective, with the mean gap in brackets. {better}</p>",
        _table(["instance", measure, *variants], rows),
    ]


def _mean_text(mean: Any) -> str:
    if not mean.solved:
        return "no solution"
    partly = f", in {mean.solved} of {mean.tried} runs" * (mean.solved < mean.tried)
    objective = _figure(mean.objective, ",.0f" if abs(mean.objective) >= 1e5 else ",.6g")
    return f"{objective} ({_figure(mean.gap, '.1%')}){partly}"


def _charts(runs: Any, measure: str, folder: Path | None) -> str:
    from scaling import charts

    styles, ran = charts.styles_for(list(dict.fromkeys(runs.variant))), runs[runs.status != "error"]
    against_size = partial(charts.against_size, runs=ran, measure=measure)
    drawings = [
        (
            "Price of robustness",
            "A line joins the means of the instances.",
            partial(charts.price_of_robustness, runs=ran),
        ),
        (
            "Time against size",
            "Hollow runs hit the time limit, and are not fitted. Against size, methods are set slightly apart.",
            partial(against_size, column="seconds", label="seconds"),
        ),
        (
            "Memory against size",
            "The peak of all a run's processes, less what the interpreter took before it began.",
            partial(against_size, column="added_memory_mb", label="MB above the baseline"),
        ),
        ("Gap against size", "A line joins the means.", partial(charts.gap_against_size, runs=ran, measure=measure)),
        (
            "Gap over time",
            "A run with no solution or no bound counts as 100%.",
            partial(charts.gap_over_time, runs=ran),
        ),
        (
            "Performance profile: objective",
            "Higher is better.",
            partial(charts.profile, runs=runs, column="objective_ratio", label="objective over the best found"),
        ),
        (
            "Performance profile: time to a proof",
            "Higher is better.",
            partial(charts.profile, runs=runs, column="time_ratio", label="time over the fastest proof"),
        ),
    ]
    figures = []
    for title, caption, draw in drawings if len(ran) else ():
        if (figure := charts.drawn(partial(draw, styles=styles))) is None:
            continue
        svg = charts.as_svg(figure)
        figures.append(f"<figure><figcaption><b>{title}.</b> {caption}</figcaption>{svg}</figure>")
        if folder is not None:
            name = re.sub(r"\W+", "-", f"{runs.problem.iloc[0]} {title}".lower())
            write_text(folder / f"{name}.svg", svg)
            write_bytes(folder / f"{name}.pdf", charts.as_pdf(figure))
    return f'<div class="charts">{"".join(figures)}</div>'


def _figure(value: float, style: str) -> str:
    return format(value, style) if np.isfinite(value) else "–"


def _table(headers: Sequence[str], rows: Sequence[Any], style: str = "") -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        texts = (f"<b>{escape(cell)}</b>" if isinstance(cell, _Best) else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    more = f"<p>And {len(rows) - _MOST_ROWS} more in results.csv.</p>" * (len(rows) > _MOST_ROWS)
    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    return f'<div class="table {style}"><table>{line("th", headers)}{body}</table></div>{more}'
