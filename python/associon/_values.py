"""The meaning of Python's values beyond the plain ones. It is the same as that of their Arrow types."""

import datetime
import decimal
import enum
import numbers
import os
import sys
import uuid
from typing import Any, TypeAlias

Value: TypeAlias = "int | float | str | tuple[Value | None, ...] | frozenset[Value]"
# Cells are Any, since the caller knows their kinds and a type checker does not.
Row: TypeAlias = tuple[Any, ...]


def _without_idle_zeros(iso: str) -> str:
    return iso.rstrip("0").rstrip(".") if "." in iso else iso


def _from_numpy(numpy: Any, value: Any) -> object:
    if isinstance(value, numpy.datetime64 | numpy.timedelta64) and numpy.isnat(value):
        return None
    if isinstance(value, numpy.timedelta64):
        return float(value / numpy.timedelta64(1, "s"))
    if isinstance(value, numpy.datetime64):
        coarse = numpy.datetime_data(value.dtype)[0] in ("h", "m")
        return _without_idle_zeros(str(value.astype("datetime64[s]") if coarse else value))
    return float(value) if isinstance(value, numpy.floating) else value.tolist()


def plain(value: object) -> object:
    """The simpler value that stands for a value of another type."""
    pandas, numpy = sys.modules.get("pandas"), sys.modules.get("numpy")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if pandas and isinstance(value, pandas.Period):
        return str(value)
    if numpy and isinstance(value, numpy.generic | numpy.ndarray):
        return _from_numpy(numpy, value)
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        return f"{plain(value.astimezone(datetime.timezone.utc).replace(tzinfo=None))}Z"
    if isinstance(value, datetime.date) or (isinstance(value, datetime.time) and value.tzinfo is None):
        return _without_idle_zeros(value.isoformat())
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, decimal.Decimal):
        return int(value) if value.is_finite() and value == value.to_integral_value() else float(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    raise TypeError(f"a {type(value).__name__} is no value; give an int, float, str, tuple or frozenset")
