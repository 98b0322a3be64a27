"""`report.html`: one page that needs no other file and runs no script."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from rnd.base.extras import optional_module
from rnd.io.text import write_text
from scaling.store import Store

_MOST_ROWS = 300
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
th:first-child, td:first-child, .text td, .text th { text-align: left } summary { cursor: pointer }
details { margin-bottom: 16px }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 1.5em }
figure { margin: 0 } figcaption { font-size: 13px } figcaption b { color: #1f2328 } svg { width: 100%; height: auto }
"""


def report(folder: str | os.PathLike[str]) -> Path:
    """Writes `report.html` and `results.csv` from the runs that are done, and returns the report's path.

    Parameters
    ----------
    folder
        A study's, as given to `run`.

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
    rows, title = (
        [row | {"versions": None, "phases": None} for row in store.rows()],
        escape(store.folder.resolve().name),
    )
    store.write_table()
    body = [f"<h1>Study {title}</h1>", f"<p>{len(rows)} of {len(store.planned())} runs are done.</p>"]
    if rows:
        runs = _prepared(pandas.DataFrame(rows))
        for problem, group in runs.groupby("problem", sort=False):
            body += [f"<h2>{escape(problem)}</h2>", *_section(group)]
        if len(errors := runs[runs.status == "error"]):
            listed = errors[["instance", "variant", "seed", "message"]].to_numpy()
            body += ["<h2>Errors</h2>", _table(["instance", "method", "seed", "message"], listed, "text")]
    page = _PAGE.format(title=title, style=_STYLE, body="\n".join(body))
    write_text(path := store.folder / "report.html", page)
    return path


def _prepared(runs: Any) -> Any:
    numeric = ["objective", "bound", "gap", "seconds", "peak_memory_mb", "baseline_memory_mb", "edges", "scenarios"]
    runs = runs.reindex(columns=list(dict.fromkeys([*runs.columns, *numeric, "problem", "stopped_by", "trace"])))
    runs[numeric] = runs[numeric].astype(float)
    runs["size"], runs["variant"] = runs.edges * runs.scenarios.fillna(1), runs.method
    # Runs that were stored without a baseline have the least peak for one.
    runs["added_memory_mb"] = runs.peak_memory_mb - runs.baseline_memory_mb.fillna(runs.peak_memory_mb.min())
    # A setting tells methods apart only where one instance was run with several values of it.
    for column, text in (("solver", ", {}"), ("time_limit", ", {:g} s")):
        if runs.groupby("instance")[column].nunique().max() > 1:
            runs["variant"] += runs[column].map(text.format)
    sign = np.where(runs.problem == "failure-flow", -1, 1)
    best = (sign * runs.objective).groupby(runs.instance).transform("min")
    runs["behind"] = (sign * runs.objective - best) / best.abs().clip(lower=1e-9)
    runs["objective_ratio"] = 1 + runs.behind
    proof = runs.seconds.where(runs.status.isin(["optimal", "infeasible"])).clip(lower=1e-3)
    runs["time_ratio"] = proof / proof.groupby(runs.instance).transform("min")
    return runs


def _section(runs: Any) -> list[str]:
    from scaling import charts

    styles, ran = charts.styles_for(list(dict.fromkeys(runs.variant))), runs[runs.status != "error"]
    statuses = ["optimal", "feasible", "infeasible", "unknown", "error"]
    comparison = [
        [
            *(variant, len(group), *((group.status == status).sum() for status in statuses)),
            *(_figure(group.behind.mean(), ".2%"), _figure(group.gap.mean(), ".2%")),
            *(_figure(group.seconds.median(), ".2f"), _figure(group.peak_memory_mb.max(), ".0f")),
        ]
        for variant, group in runs.groupby("variant", sort=False)
    ]
    headers = ["method", "runs", *statuses, "behind the best", "mean gap", "median s", "peak MB"]
    means = runs.groupby(["instance", "variant"], sort=False)[["objective", "gap"]].mean()
    cells = {key: f"{_figure(row.objective, ',.8g')} ({_figure(row.gap, '.1%')})" for key, row in means.iterrows()}
    by_instance = [
        [name, *(cells.get((name, variant), "") for variant in styles)] for name in dict.fromkeys(runs.instance)
    ]
    drawings = [
        (
            "Time against size",
            "Hollow runs hit the time limit, and are not fitted.",
            partial(charts.against_size, runs=ran, column="seconds", label="seconds"),
        ),
        (
            "Memory against size",
            "The peak of all a run's processes, less what the interpreter took before it began.",
            partial(charts.against_size, runs=ran, column="added_memory_mb", label="MB above the baseline"),
        ),
        ("Gap against size", "A line joins the means.", partial(charts.gap_against_size, runs=ran)),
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
    figures = [
        f"<figure><figcaption><b>{title}.</b> {note}</figcaption>{chart}</figure>"
        for title, note, draw in (drawings if len(ran) else ())
        if (chart := charts.svg(partial(draw, styles=styles)))
    ]
    return [
        _table(headers, comparison),
        "<p>“Behind the best” is the mean distance from the best objective of any run on the same instance.</p>",
        "<details><summary>Mean objective (and gap) by instance</summary>",
        f"{_table(['instance', *styles], by_instance)}</details>",
        f'<div class="charts">{"".join(figures)}</div>',
    ]


def _figure(value: float, style: str) -> str:
    return format(value, style) if np.isfinite(value) else "–"


def _table(headers: Sequence[str], rows: Sequence[Any], style: str = "") -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    more = f"<p>And {len(rows) - _MOST_ROWS} more in results.csv.</p>" * (len(rows) > _MOST_ROWS)
    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    return f'<div class="table {style}"><table>{line("th", headers)}{body}</table></div>{more}'
