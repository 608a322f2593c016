"""The rows of a query."""

import html
import importlib.util
from collections.abc import Iterator
from typing import Any, overload

from associon import _native
from associon._values import Row

_ROWS_AT_A_TIME = 4096
_ROWS_SHOWN = 20
_LONGEST_CELL_SHOWN = 80


class Result:
    """The distinct solutions of a query, in order. It never changes, and outlives its database.

    It is true if it has a row. A query without unknowns has no column, and one empty row if it holds.
    """

    __slots__ = ("_table",)

    def __init__(self, table: _native.Table | None) -> None:
        self._table = table

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._table.columns() if self._table else []

    def rows(self) -> list[Row]:
        """All rows, as tuples of int, float, str, tuple and frozenset."""
        return self._table.rows() if self._table else []

    def __len__(self) -> int:
        return self._table.size() if self._table else 0

    def __iter__(self) -> Iterator[Row]:
        for begin in range(0, len(self), _ROWS_AT_A_TIME):
            yield from self._query().slice(begin, begin + _ROWS_AT_A_TIME)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[each] for each in range(*index.indices(len(self)))]
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no row {index} in a result of {len(self)}")
        return self._query().slice(index % len(self), index % len(self) + 1)[0]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A new Arrow stream of the rows. The consumer casts it if it wants another schema."""
        return self._query().stream()

    def arrow(self) -> Any:
        """A `pyarrow.Table`. A column with tuples, sets, or both numbers and names has its values as they are typed."""
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self).read_all()

    def polars(self) -> Any:
        """A `polars.DataFrame` with the columns of `arrow()`. It does not need pyarrow."""
        import polars

        return polars.DataFrame(self)

    def pandas(self) -> Any:
        """A `pandas.DataFrame`. A column with tuples, sets, or both numbers and names holds Python's values."""
        import pandas

        table = self._query()
        arrow = self.arrow() if importlib.util.find_spec("pyarrow") else None
        columns = {}
        for index in range(len(self.columns)):
            if table.is_mixed(index):
                columns[index] = pandas.Series(table.column(index), dtype=object)
            elif arrow is None:
                columns[index] = _series_of_values(pandas, table.column(index))
            elif arrow[index].null_count and arrow[index].type == "int64":
                columns[index] = arrow[index].to_pandas(types_mapper=lambda _: pandas.Int64Dtype())
            else:
                columns[index] = arrow[index].to_pandas()
        frame = pandas.DataFrame(columns, index=pandas.RangeIndex(len(self)), copy=False)
        frame.columns = self.columns
        return frame

    def __repr__(self) -> str:
        if not self.columns:
            return f"<associon.Result: {str(bool(self)).lower()}>"
        lines = [self.columns, *self._shown()]
        widths = [max(len(line[index]) for line in lines) for index in range(len(self.columns))]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join([*("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines), self._footer()])

    def _repr_html_(self) -> str:
        if not self.columns:
            return f"<p>{str(bool(self)).lower()}</p>"

        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", cells) for cells in self._shown())
        return f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table><p>{self._footer()}</p>"

    def _query(self) -> _native.Table:
        if self._table is None:
            raise ValueError("the text had no query, so there is no table")
        return self._table

    def _mixed_columns(self) -> list[int]:
        return [index for index in range(len(self.columns)) if self._query().is_mixed(index)]

    def _shown(self) -> list[list[str]]:
        return [[_cell_text(cell) for cell in row] for row in self._query().slice(0, _ROWS_SHOWN)]

    def _footer(self) -> str:
        count = f"{len(self):,} row{'' if len(self) == 1 else 's'}"
        return f"({count})" if len(self) <= _ROWS_SHOWN else f"(the first {_ROWS_SHOWN} of {count})"


def _cell_text(cell: object) -> str:
    text = cell if isinstance(cell, str) and cell.isprintable() else repr(cell)
    return text if len(text) <= _LONGEST_CELL_SHOWN else text[: _LONGEST_CELL_SHOWN - 1] + "…"


def _series_of_values(pandas: Any, values: list[Any]) -> Any:
    """As through Arrow, the empty name among numbers is a null."""
    kinds = set(map(type, values))
    if str not in kinds or len(kinds) == 1:
        return pandas.Series(values)
    return pandas.Series([None if cell == "" else cell for cell in values], dtype=float if float in kinds else "Int64")
