"""Opening a database, and all calls to it."""

import inspect
import json
import os
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO, TypeAlias

from associon import _native
from associon._hooks import Hooks, Progress, is_watched
from associon._proof import Proof, parse_proof
from associon._result import Result
from associon._tables import Change
from associon._values import Row

Path: TypeAlias = "str | os.PathLike[str]"


def open(
    folder: "Path | None" = None,
    *,
    read_only: bool = False,
    follow: bool = False,
    wait: float = 0,
    threads: int = 0,
    seed: int | None = None,
    timeout: float = 0,
    max_rounds: int = 0,
    max_memory: int = 0,
    input_folder: Path = "",
    output_folder: Path = "",
    souffle: Mapping[str, object] | None = None,
    output: TextIO | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> "Database":
    """Opens the database in a folder, which is made if it is missing. Without one, nothing is kept.

    read_only      refuses writes, and works beside a writer
    follow         read-only, and each call outside a transaction sees the latest commit
    wait           seconds that a writer waits for the one before it
    threads        0 is one for each core
    seed           makes the choices of y unknowns random and repeatable
    timeout, max_rounds, max_memory
                   limits on each sentence, in seconds, rounds and bytes of the process; 0 is none, or 80% of memory
    input_folder, output_folder
                   where relative paths in commands lead
    souffle        options for Soufflé programs: include_folders, macros, preprocessor, pragmas, libraries,
                   library_folders and word_size, as in {"macros": ["DEPTH=3"]}
    output         takes the text of `print` and of commands, in place of `sys.stdout`
    progress       whether long work draws a bar on `sys.stderr`, as it does by default on a terminal and in a
                   notebook; or a function that gets a `Progress` ten times a second, on another thread
    """
    if min(wait, threads, seed or 0, timeout, max_rounds, max_memory) < 0:
        raise ValueError("wait, threads, seed and the limits cannot be negative")
    souffle_options = _native.SouffleOptions()
    for name, value in (souffle or {}).items():
        setattr(souffle_options, name, value)
    hooks = Hooks(output, is_watched() if progress is None else progress)
    connection = _native.Connection(
        hooks,
        progress=bool(hooks.on_progress),
        folder=folder or "",
        read_only=read_only,
        follow=follow,
        wait=wait,
        threads=threads,
        seed=seed,
        timeout=timeout,
        max_rounds=max_rounds,
        max_memory=max_memory,
        input_folder=input_folder,
        output_folder=output_folder,
        souffle=souffle_options,
    )
    return Database(connection, hooks, None)


class Database:
    """An open database, from `associon.open`. Leaving its `with` block closes it.

    A call that raises an `Error` changes nothing. Outside `transaction()`, a call that returns has committed. Threads
    may share it and then take turns; `reader()` lets them work at the same time.
    """

    def __init__(self, connection: _native.Connection, hooks: Hooks, origin: "Database | None") -> None:
        self._connection = connection
        self._readers: weakref.WeakSet[Database] = weakref.WeakSet()
        # The connection only borrows these. A reader may call any function that its origin ever had.
        self._hooks = hooks
        self._origin = origin
        self._callbacks: list[object] = []

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the database and its readers, once their calls have ended. Later calls raise `DatabaseError`."""
        self._connection.close()
        for reader in list(self._readers):
            reader.close()

    @property
    def closed(self) -> bool:
        """Whether it was closed, or belongs to the process that this one was forked from."""
        return self._connection.closed()

    def run(self, text: str, /, **parameters: object) -> list[Result]:
        """Runs a script as one transaction, and returns the results of its queries. Keywords set `$variables`."""
        return [Result(table) for table in self._connection.run(text, parameters)]

    def run_file(self, file: Path, /, **parameters: object) -> list[Result]:
        """As `run`, for a script in a file. One whose name ends in `.dl` is a Soufflé program."""
        return [Result(table) for table in self._connection.run_file(file, parameters)]

    def query(self, text: str, /, **parameters: object) -> Result:
        """As `run`, but returns the result of the last query. A `str` parameter is a name, whatever it holds."""
        return Result(self._connection.ask(text, parameters))

    def prepare(self, text: str, /) -> "Prepared":
        """Parses a text once, for many calls with different parameters."""
        return Prepared(self, self._connection.prepare(text))

    def insert(self, relation: str, table: object) -> None:
        """Stores an associon for each row of a pandas, Polars, Arrow or NumPy table, or of an iterable of tuples.

        A null is the empty name, a boolean the name `true` or `false`, and a date ISO 8601 text. Columns are taken by
        name if the relation is declared, and otherwise in order. The index of a pandas frame is left out.
        """
        Change(self._connection, relation, remove=False).apply(table)

    def remove(self, relation: str, table: object) -> None:
        """Removes the associons that `insert` would store."""
        Change(self._connection, relation, remove=True).apply(table)

    @contextmanager
    def transaction(self) -> Iterator["Database"]:
        """Makes the calls of a `with` block one transaction, which an exception rolls back. Other threads wait."""
        connection = self._connection
        connection.hold()
        try:
            connection.begin()
            try:
                yield self
                connection.commit()
            finally:
                if not connection.closed() and connection.in_transaction():
                    connection.rollback()
        finally:
            connection.let_go()

    def function(self, name: str, function: Callable[..., Any], *, arity: int | None = None) -> None:
        """Makes a function callable in the rules of both languages. It must give the same for the same arguments.

        `arity` defaults to the number of its required parameters. A result of None is `om`. An exception undoes the
        call that needed the value, and passes to its caller.
        """
        count = _required_parameters(function) if arity is None else arity
        self._callbacks.append(function)
        self._connection.function(name, count, function)

    def watch(self, term: str, watcher: Callable[[bool, Row], object] | None, *, after_commit: bool = False) -> None:
        """At each commit, calls `watcher(added, associon)` for each match of the term that came or went.

        The associon starts with its relation's name. A term has one watcher, and None ends the watch. It runs just
        before the commit is written, so its exception undoes the call, or the whole transaction. With `after_commit`
        it hears only of what is on disk, and its exception undoes nothing. A reader's watcher hears of the net change
        whenever the reader moves to a later commit.
        """
        if watcher is not None and not callable(watcher):
            raise TypeError("the watcher must be a function or None")
        self._callbacks.append(watcher)
        self._connection.watch(term, watcher, after_commit)

    def why(self, term: str, /, **parameters: object) -> Proof:
        """The proof of an associon such as `(uses, shop, tls)`, or of the first that matches the term."""
        return parse_proof(term, self._connection.report(f".why {term.strip()} --json", parameters))

    def why_not(self, term: str, /, **parameters: object) -> str:
        """The report of `.whynot`: how near each rule comes to giving the associon."""
        return self._connection.report(f".whynot {term}", parameters)

    def reader(self, *, follow: bool = True, threads: int = 1) -> "Database":
        """A read-only handle for one thread, which works beside the writer and other readers, and sees whole commits.

        With `follow` each call outside a transaction sees the latest commit, and otherwise it stays until `refresh()`.
        """
        hooks = Hooks(self._hooks.output, False)
        reader = Database(self._connection.reader(hooks, False, follow, threads), hooks, self)
        self._readers.add(reader)
        return reader

    def refresh(self) -> None:
        """Moves a reader, or a read-only database, to the latest commit."""
        self._connection.refresh()

    def backup(self, folder: Path) -> None:
        """Writes a copy of the last commit to a new folder."""
        self._connection.enter(f".backup {json.dumps(os.fspath(folder))}")

    def compact(self) -> None:
        """Gives back the disk space of what was removed."""
        self._connection.enter(".compact")

    def cancel(self) -> None:
        """From another thread or a callback: stops the running call, which raises `Interrupted`."""
        self._connection.cancel()


class Prepared:
    """A parsed text. Calling it with its parameters, as in `check(user="ann")`, is the same as `Database.query`."""

    __slots__ = ("_ask", "_database", "_prepared")

    def __init__(self, database: Database, prepared: _native.Prepared) -> None:
        self._database = database  # which keeps alive what its connection borrows
        self._ask = database._connection.ask_prepared
        self._prepared = prepared

    def __call__(self, /, **parameters: object) -> Result:
        return Result(self._ask(self._prepared, parameters))


def _required_parameters(function: Callable[..., Any]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        parameters = None
    if parameters is None or any(each.kind == each.VAR_POSITIONAL for each in parameters):
        raise TypeError(f"the number of arguments of {function!r} is not known; give it as arity")
    return sum(each.kind <= each.POSITIONAL_OR_KEYWORD and each.default is each.empty for each in parameters)
