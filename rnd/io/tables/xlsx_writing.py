"""Writes xlsx workbooks.

openpyxl makes the workbook, its styles and its headers. The rows below are written here as XML, ten times as quickly:
a large plan would else be written long after the deadline.
"""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

from rnd.base.extras import optional_module
from rnd.errors import InputError
from rnd.io.formats import warn_of_loss
from rnd.io.streams import File
from rnd.io.tables.xlsx import LONGEST_CELL, LONGEST_SHEET, WIDEST_SHEET, continuation
from rnd.io.text import write_bytes

Columns = dict[str, list[Any]]

_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_AMOUNT_HEADERS = re.compile(r"(total_)?capacity|cost|existing|spend|count|length|flow|peak|unserved")
_LONGEST_NUMBER = 10**15  # spreadsheets keep 15 digits, so longer ids would merge
_WHOLE, _FRACTIONAL = "#,##0", "#,##0.00"


def write_workbook(
    path: File, sheets: dict[str, Columns], notes: dict[str, dict[str, str]] | None = None, *, formatted: bool = False
) -> None:
    """Writes a sheet for each set of columns. `notes` go with the headers."""
    openpyxl = optional_module("openpyxl", "an xlsx file", "tables")
    workbook, frame, bodies = openpyxl.Workbook(), io.BytesIO(), []
    workbook.remove(workbook.active)
    for name, whole in sheets.items():
        columns = dict(_in_pieces(whole))
        if len(columns) > WIDEST_SHEET or any(len(cells) >= LONGEST_SHEET for cells in columns.values()):
            raise InputError(f"{path}: the {name} do not fit on a sheet; write a CSV file")
        if any(len(header) > LONGEST_CELL for header in columns):
            raise InputError(f"{path}: a name is too long for a cell; write a CSV file")
        sheet = workbook.create_sheet(name)
        for position, header in enumerate(columns, start=1):
            (cell := sheet.cell(1, position, _CONTROL.sub("\ufffd", header))).data_type = "s"
            if notes:
                cell.comment = openpyxl.comments.Comment(notes[name][header], "rnd", height=90, width=280)
        if notes or formatted:
            _format_headers(sheet, columns, openpyxl.styles)
        bodies.append(_Body(openpyxl, sheet, columns, is_formatted=bool(notes or formatted)))
    try:
        workbook.save(frame)
    except OSError as error:  # openpyxl goes through temporary files
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    write_bytes(path, _filled(frame, bodies))
    is_lossy = any(body.is_lossy for body in bodies)
    warn_of_loss(path, ["control characters, which a workbook cannot hold"] * is_lossy)


class _Body:
    """The rows of a sheet below its headers, as XML."""

    def __init__(self, openpyxl: Any, sheet: Any, columns: Columns, *, is_formatted: bool) -> None:
        self._openpyxl, self.sheet = openpyxl, sheet
        self.is_lossy = any(map(_CONTROL.search, columns))
        letters = [openpyxl.utils.get_column_letter(position + 1) for position in range(len(columns))]
        cells = [
            self._cells(letter, values, self._styles(header, values) if is_formatted else [""] * len(values))
            for letter, (header, values) in zip(letters, columns.items(), strict=True)
        ]
        rows = [f'<row r="{number}">{"".join(row)}</row>' for number, row in enumerate(zip(*cells, strict=True), 2)]
        self.xml = "".join(rows).encode()
        self.extent = f"A1:{letters[-1] if letters else 'A'}{len(rows) + 1}"

    def _cells(self, letter: str, values: list[Any], styles: list[str]) -> Iterator[str]:
        for number, (value, style) in enumerate(zip(values, styles, strict=True), start=2):
            if value is None or (isinstance(value, float) and not math.isfinite(value)):
                yield ""
            elif type(value) is float or (type(value) is int and abs(value) <= _LONGEST_NUMBER):
                yield f'<c r="{letter}{number}"{style}><v>{value!r}</v></c>'
            else:
                yield f'<c r="{letter}{number}"{self._other(value, style)}</c>'

    def _other(self, value: Any, style: str) -> str:
        """The attributes and the content of a cell that holds no plain number."""
        if isinstance(value, bool):
            return f'{style} t="b"><v>{value:d}</v>'
        if isinstance(value, str | int):
            text, replaced = _CONTROL.subn("\ufffd", escape(str(value), {"\r": "&#13;"}))
            self.is_lossy |= replaced > 0
            return f'{style} t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
        cell = self._openpyxl.cell.WriteOnlyCell(self.sheet, value)  # which gives a date its format
        if cell.is_date:
            return f' s="{cell.style_id}"><v>{self._openpyxl.utils.datetime.to_excel(value)!r}</v>'
        return f"{style}><v>{float(value)!r}</v>"

    def _styles(self, header: str, values: list[Any]) -> list[str]:
        """Amounts get their thousands, and two places unless they need more."""
        if header == "value":
            whole, fractional = (self._style(pattern, "left") for pattern in (_WHOLE, _FRACTIONAL))
            return [fractional if type(value) is float and value % 1 else whole for value in values]
        amounts = [value for value in values if type(value) in (int, float)] if _AMOUNT_HEADERS.match(header) else []
        if not amounts or any(0 < abs(value) < 0.1 for value in amounts):
            return [""] * len(values)
        return [self._style(_FRACTIONAL if any(value % 1 for value in amounts) else _WHOLE)] * len(values)

    def _style(self, pattern: str, side: str | None = None) -> str:
        cell = self._openpyxl.cell.WriteOnlyCell(self.sheet)
        cell.number_format, cell.alignment = pattern, self._openpyxl.styles.Alignment(horizontal=side)
        return f' s="{cell.style_id}"'


def _filled(frame: io.BytesIO, bodies: list[_Body]) -> bytes:
    """The workbook that openpyxl has saved, with the rows put into its sheets."""
    by_name, content = {body.sheet.path.lstrip("/"): body for body in bodies}, io.BytesIO()
    with zipfile.ZipFile(frame) as empty, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as full:
        for name in empty.namelist():
            part = empty.read(name)
            if (body := by_name.get(name)) is not None:
                part = re.sub(rb'(?<=<dimension ref=")[^"]*', body.extent.encode(), part, count=1)
                part = part.replace(b"</sheetData>", body.xml + b"</sheetData>", 1)
            full.writestr(name, part)
    return content.getvalue()


def _format_headers(sheet: Any, columns: Columns, styles: Any) -> None:
    """Makes the headers stay in sight, and the columns fit."""
    sheet.freeze_panes = "A2"
    for (header, values), top in zip(columns.items(), sheet[1], strict=False):
        top.font, top.fill = styles.Font(bold=True), styles.PatternFill("solid", fgColor="DDE6F0")
        texts = (f"{value:,.2f}" if isinstance(value, float) else str(value or "") for value in values[:2000])
        sheet.column_dimensions[top.column_letter].width = min(3 + max(len(header), *map(len, texts), 4), 60)


def _in_pieces(columns: Columns) -> Iterator[tuple[str, list[Any]]]:
    """Text that is too long for a cell goes on in further columns."""
    for header, cells in columns.items():
        yield header, [cell[:LONGEST_CELL] if isinstance(cell, str) else cell for cell in cells]
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        for piece, start in enumerate(range(LONGEST_CELL, longest, LONGEST_CELL), start=1):
            rest = [cell[start : start + LONGEST_CELL] or None if isinstance(cell, str) else None for cell in cells]
            yield continuation(header, piece), rest
