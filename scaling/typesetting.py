"""A table of means and standard deviations as text, CSV, Markdown or LaTeX."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from rnd.errors import InputError
from rnd.io.formats import TABLES
from rnd.io.tables.files import write_sheets
from rnd.io.text import extension, write_text

_SHARES = ("error", "own_error", "gap")
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}", "±": r"$\pm$", "∞": r"$\infty$", "–": "--"},
}


def write_summary(summary: Any, path: Path) -> None:
    """The extension tells the format. A spreadsheet has all digits, and a column for each deviation."""
    if extension(path) in TABLES:
        cells = summary.astype(object).where(summary.notna(), None)
        write_sheets(path, {"table": {name: cells[name].tolist() for name in cells}})
    elif (typeset := {".txt": as_text, ".md": _as_markdown, ".tex": _as_latex}.get(extension(path))) is not None:
        write_text(path, typeset(summary) + "\n")
    else:
        raise InputError(f"{path}: a table is written as one of .txt, .md, .tex, {', '.join(TABLES)}")


def as_text(summary: Any) -> str:
    columns = []
    for cells, is_text in _columns(summary):
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _as_markdown(summary: Any) -> str:
    columns = []
    for cells, is_text in _columns(summary):
        header, *body = (re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", cell) for cell in cells)
        columns.append([header, "---" if is_text else "---:", *body])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def _as_latex(summary: Any) -> str:
    columns = _columns(summary)
    header, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in zip(*(cells for cells, _ in columns), strict=True)
    )
    begin = rf"\begin{{tabular}}{{{''.join('l' if is_text else 'r' for _, is_text in columns)}}}"
    lines = [r"% Needs \usepackage{booktabs}", begin, r"\toprule", header, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}"])


def _columns(summary: Any) -> list[tuple[list[str], bool]]:
    """Each column's header and cells, and whether it is text."""
    names = list(summary.columns)
    count = len(names) - names[::-1].index("solved")
    columns = [([name, *map(_label, summary[name])], summary[name].dtype.kind not in "iuf") for name in names[:count]]
    for name in (name.removesuffix("_mean") for name in names[count::2]):
        scale = 100 if name in _SHARES else 1
        means, deviations = scale * summary[f"{name}_mean"], scale * summary[f"{name}_sd"]
        digits = 2 if name in _SHARES else _decimals([*means, *deviations], list(means))
        cells = [
            _number(mean, digits) + f" ± {_number(deviation, digits)}" * math.isfinite(deviation)
            for mean, deviation in zip(means, deviations, strict=True)
        ]
        columns.append(([name + " (%)" * (name in _SHARES), *cells], False))
    return columns


def _label(value: Any) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).split())


def _decimals(numbers: list[float], means: list[float]) -> int:
    """Enough for three digits of the smallest mean, and none if all numbers are whole."""
    if all(number % 1 == 0 for number in numbers if math.isfinite(number)):
        return 0
    least = min((abs(mean) for mean in means if mean and math.isfinite(mean)), default=1)
    return min(max(2 - math.floor(math.log10(least)), 1), 9)


def _number(value: float, digits: int) -> str:
    return "–" if math.isnan(value) else f"{value:z.{digits}f}".replace("inf", "∞")
