"""Chooses the way in for a table: its arrays, an Arrow stream, or one Python value after another."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from associon import _native
from associon._errors import Diagnostic
from associon._hooks import warn
from associon._result import Result

_ARROW_FORMATS = {
    "int8": "c", "int16": "s", "int32": "i", "int64": "l", "uint8": "C", "uint16": "S", "uint32": "I", "uint64": "L",
    "float16": "e", "float32": "f", "float64": "g",
}  # fmt: skip


def _is_a(table: object, module: str, *kinds: str) -> bool:
    """A module that has not been imported has made no table, and is not imported to ask."""
    return module in sys.modules and isinstance(table, tuple(getattr(sys.modules[module], kind) for kind in kinds))


class Change:
    """An insertion into a relation, or a removal from it."""

    def __init__(self, connection: _native.Connection, relation: str, *, remove: bool) -> None:
        self._connection = connection
        self._relation = relation
        self._remove = remove

    def apply(self, table: Any) -> None:
        if _is_a(table, "pandas", "DataFrame", "Series", "Index"):
            if hasattr(table, "index") and any(name is not None for name in table.index.names):
                warn(Diagnostic("the frame's named index was left out; to load it too, call reset_index() first"))
            self._pandas(table if table.ndim == 2 else table.to_frame())
        elif _is_a(table, "numpy", "ndarray"):
            self._numpy(table)
        elif isinstance(table, Result) and table._mixed_columns():
            self._rows(table, table.columns)
        elif hasattr(table, "__arrow_c_stream__"):
            self._arrow(table)
        elif _is_a(table, "pyarrow", "Array"):
            self._arrow(sys.modules["pyarrow"].chunked_array([table]))
        elif isinstance(table, str | bytes | Mapping) or not isinstance(table, Iterable):
            raise TypeError(f"a {type(table).__name__} is no table; give a data frame, or rows as in [(1, 'a')]")
        else:
            self._rows(table, [])

    def _rows(self, rows: Iterable[object], names: list[str]) -> None:
        self._connection.change_rows(self._remove, self._relation, rows, names)

    def _arrow(self, table: Any) -> None:
        self._connection.change_arrow(self._remove, self._relation, table.__arrow_c_stream__())

    def _arrays(self, names: list[str], columns: list[Any]) -> bool:
        """False unless all columns are plain arrays of numbers."""
        if not all(str(column.dtype) in _ARROW_FORMATS for column in columns):
            return False
        numpy = sys.modules["numpy"]
        arrays: list[tuple[str, str, object]] = [
            (name, _ARROW_FORMATS[str(column.dtype)], numpy.ascontiguousarray(column))
            for name, column in zip(names, columns, strict=True)
        ]
        self._connection.change_arrays(self._remove, self._relation, arrays)
        return True

    def _numpy(self, array: Any) -> None:
        if not 1 <= array.ndim <= (1 if array.dtype.names else 2):
            raise TypeError(f"an array of {array.ndim} dimensions is no table")
        names = list(array.dtype.names or ())
        if hasattr(array, "mask"):
            return self._rows(array.tolist() if array.ndim == 2 or names else zip(array.tolist()), names)
        array = sys.modules["numpy"].asarray(array)
        columns = [array[name] for name in names] or (list(array.T) if array.ndim == 2 else [array])
        if any(column.ndim > 1 for column in columns) or not self._arrays(names or [""] * len(columns), columns):
            # tolist() is much faster, but makes an int of a time in nanoseconds.
            cells = [column if column.dtype.kind in "mM" else column.tolist() for column in columns]
            self._rows(zip(*cells, strict=True), names)

    def _pandas(self, frame: Any) -> None:
        names = [str(name) for name in frame.columns]
        columns = [frame.iloc[:, index] for index in range(len(names))]
        if self._arrays(names, columns):
            return
        if (table := _through_pyarrow(names, columns)) is not None:
            self._arrow(table)
        else:
            self._rows(zip(*(column.tolist() for column in columns), strict=True), names)


def _through_pyarrow(names: list[str], columns: list[Any]) -> object | None:
    """None without pyarrow, or for objects other than text, which it would refuse or bring to one type."""
    try:
        import pyarrow
    except ImportError:
        return None
    if any(column.dtype.name.startswith("period") for column in columns):
        return None  # it would give their ordinals
    infer = sys.modules["pandas"].api.types.infer_dtype
    if any(column.dtype == object and infer(column) not in ("string", "empty") for column in columns):
        return None
    try:
        table: object = pyarrow.table([pyarrow.array(column) for column in columns], names=names)
    except pyarrow.ArrowException:
        return None
    return table
