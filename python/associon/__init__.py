"""An embedded, persistent, incremental Datalog-style database, with data frames in and out.

>>> import associon
>>> with associon.open() as db:
...     db.insert("edge", [(1, 2), (2, 3)])
...     db.query("?- (edge, $start, ?via) and (edge, ?via, ?end).", start=1).rows()
[(2, 3)]
"""

from associon._database import Database, Prepared, open
from associon._errors import DatabaseError, DataError, Diagnostic, Error, Interrupted, LimitError, ProgramError, Warning
from associon._hooks import Progress
from associon._native import version as _version
from associon._proof import Proof
from associon._result import Result
from associon._values import Row, Value

__version__ = _version()

__all__ = [
    "DataError",
    "Database",
    "DatabaseError",
    "Diagnostic",
    "Error",
    "Interrupted",
    "LimitError",
    "Prepared",
    "ProgramError",
    "Progress",
    "Proof",
    "Result",
    "Row",
    "Value",
    "Warning",
    "open",
]

# Tracebacks and help() show the names by which users know the classes.
for _each in map(globals().get, __all__):
    if getattr(_each, "__module__", "").startswith("associon."):
        _each.__module__ = __name__
