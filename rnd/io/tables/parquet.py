"""Tables as Parquet files."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rnd.base.extras import optional_module
from rnd.errors import InputError
from rnd.io.streams import File
from rnd.io.tables.dataframes import MARK, frame_table, indexed_table
from rnd.io.tables.table import Table
from rnd.io.text import MOST_BYTES, read_bytes, write_bytes

_MOST_CELLS = MOST_BYTES // 4


def has_geometry(file: File) -> bool:
    """Whether it is GeoParquet."""
    with _opened(file) as opened:
        return b"geo" in (opened.schema_arrow.metadata or {})


def read_parquet(file: File, *, has_row_labels: bool) -> Table:
    """The table that its frame would give. Where rows need no labels, only an index with a name is kept."""
    optional_module("pandas", "a Parquet file", "tables")
    with _opened(file) as opened:
        facts = opened.metadata
        unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        if facts.num_rows * facts.num_columns > _MOST_CELLS or unpacked > MOST_BYTES:
            raise InputError(f"the table is too large; the most is {_MOST_CELLS:,} cells and {MOST_BYTES:,} bytes")
        frame, is_ours = opened.read().to_pandas(integer_object_nulls=True), MARK.encode() in (facts.metadata or {})
    table = indexed_table(frame) if has_row_labels or any(frame.index.names) else frame_table(frame)
    return replace(table, place=lambda row: f"row {row + 1}", is_frame=not is_ours, is_ours=False)


def write_parquet(file: File, columns: dict[str, list[Any]]) -> None:
    arrow, parquet = (optional_module(name, "a Parquet file", "tables") for name in ("pyarrow", "pyarrow.parquet"))

    def column(cells: list[Any]) -> Any:
        """A column has one type, so mixed cells become text."""
        try:
            return arrow.array(cells)
        except (arrow.ArrowException, OverflowError, UnicodeError):
            texts = (None if cell is None else str(cell).encode(errors="backslashreplace").decode() for cell in cells)
            return arrow.array(texts, arrow.string())

    table = arrow.table({name: column(cells) for name, cells in columns.items()}, metadata={MARK: "1"})
    parquet.write_table(table, content := io.BytesIO())
    write_bytes(file, content.getvalue())


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    arrow, parquet = (optional_module(name, "a Parquet file", "tables") for name in ("pyarrow", "pyarrow.parquet"))
    content = read_bytes(file)
    try:
        yield parquet.ParquetFile(arrow.BufferReader(content))
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"it cannot be opened as Parquet: {str(error).partition(chr(10))[0]}") from None
