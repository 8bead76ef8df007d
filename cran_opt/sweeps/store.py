"""The finished runs of one study, in a SQLite file: a kill loses none, and only one sweep can hold it open."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

from cran_opt.messages import InputError

STORE_FORMAT = 1
STORE_NAME = "runs.sqlite"

Row = dict[str, Any]

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS runs (
    point INTEGER, draw INTEGER, method INTEGER, row TEXT NOT NULL, detail TEXT, PRIMARY KEY (point, draw, method)
);
COMMIT;
"""


class Store:
    """A run's key is its grid point, its drop and its method, each by number."""

    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._db, self._folder = connection, folder

    def claim(self, identity: Mapping[str, Any]) -> None:
        """Bind the store to a study, or raise InputError if it holds runs of another."""
        if self.note("format", STORE_FORMAT) != STORE_FORMAT:
            raise InputError(f"{self._folder}: another version of cran-opt wrote {STORE_NAME}; choose another folder")
        before, now = self.note("study", {}), json.loads(json.dumps(identity))
        changed = [key for key in now if before.get(key) != now[key] and key != "drops"]
        if self.count() and changed:
            raise InputError(
                f"{self._folder} holds the runs of a different study (changed: {', '.join(changed)}); "
                "undo the change to resume, or choose another folder"
            )
        stored = self._db.execute("SELECT coalesce(max(draw) + 1, 0) FROM runs").fetchone()[0]
        if stored > now["drops"]:
            raise InputError(
                f"{self._folder} holds the runs of a different study (changed: drops, from {before['drops']} to "
                f"{now['drops']}); drops can only be raised, so ask for at least {stored} or choose another folder"
            )
        self.set_note("format", STORE_FORMAT)
        self.set_note("study", now)

    def note(self, key: str, default: Any) -> Any:
        found = self._db.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return json.loads(found[0]) if found else default

    def set_note(self, key: str, value: Any) -> None:
        self._db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, json.dumps(value)))

    def add(self, point: int, drop: int, method: int, row: Row, detail: Row | None) -> None:
        values = (point, drop, method, json.dumps(row), detail and json.dumps(detail))
        self._db.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", values)

    def count(self) -> int:
        return self._db.execute("SELECT count(*) FROM runs").fetchone()[0]

    def finished(self, point: int, drop: int) -> set[int]:
        """The methods that have run on this drop."""
        found = self._db.execute("SELECT method FROM runs WHERE point = ? AND draw = ?", (point, drop))
        return {method for (method,) in found}

    def cases(self) -> Iterator[tuple[int, int, list[Row]]]:
        """Each point and drop in order, with its rows in the order of the methods."""
        found = self._db.execute("SELECT point, draw, row FROM runs ORDER BY point, draw, method")
        for (point, drop), rows in groupby(found, lambda record: record[:2]):
            yield point, drop, [json.loads(record[2]) for record in rows]

    def best_example(self) -> int:
        """The first point with the most allocations kept."""
        query = "SELECT point FROM runs WHERE detail IS NOT NULL GROUP BY point ORDER BY count(*) DESC, point"
        return next(self._db.execute(query), (0,))[0]

    def example(self, point: int) -> Iterator[tuple[int, Row, Row]]:
        """The method, row and detail of each run on a point's first drop."""
        query = "SELECT method, row, detail FROM runs WHERE point = ? AND draw = 0 ORDER BY method"
        for method, row, detail in self._db.execute(query, (point,)):
            yield method, json.loads(row), json.loads(detail or "{}")


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The folder's store, locked until the block ends or the process dies."""
    path = folder / STORE_NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    try:
        with closing(sqlite3.connect(path, timeout=2, isolation_level=None)) as connection:
            connection.executescript(_SCHEMA)
            yield Store(connection, folder)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            raise InputError(f"{folder}: another sweep is running in this folder") from None
        raise InputError(f"{path}: cannot use the stored runs: {error}") from None
