"""The finished runs in a SQLite file: a kill loses none, none is ever deleted, and only one sweep can hold it open."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from cran_opt.messages import InputError

STORE_FORMAT = 2
STORE_NAME = "runs.sqlite"

Row = dict[str, Any]

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS keyed_runs (
    instance TEXT, method TEXT, seed INTEGER, time_limit REAL, row TEXT NOT NULL, detail TEXT,
    PRIMARY KEY (instance, method, seed, time_limit)
);
CREATE TEMP TABLE cases (point INTEGER, draw INTEGER, instance TEXT, PRIMARY KEY (point, draw));
CREATE INDEX temp.twins ON cases (draw, instance);
COMMIT;
"""


class Key(NamedTuple):
    """All that decides a run. `instance` and `method` are digests."""

    instance: str
    method: str
    seed: int
    time_limit: float


class Store:
    """Runs by their key. While it is open, it also remembers the instance of each point and drop of the study."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _first(self, query: str, *values: object) -> Any:
        """The first value that a query finds, or None."""
        return next(self._db.execute(query, values), [None])[0]

    def note(self, key: str, default: Any) -> Any:
        return json.loads(self._first("SELECT value FROM notes WHERE key = ?", key) or json.dumps(default))

    def set_note(self, key: str, value: Any) -> None:
        self._db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, json.dumps(value)))

    def add(self, key: Key, row: Row, detail: Row | None) -> None:
        """Two slots of a batch may be alike, and then the first run stands."""
        values = (*key, json.dumps(row), detail and json.dumps(detail))
        self._db.execute("INSERT OR IGNORE INTO keyed_runs VALUES (?, ?, ?, ?, ?, ?)", values)

    def count(self) -> int:
        return self._first("SELECT count(*) FROM keyed_runs")

    def under_any_limit(self, key: Key) -> dict[float, Row]:
        """The rows of this instance, method and seed, by their time limit."""
        query = "SELECT time_limit, row FROM keyed_runs WHERE (instance, method, seed) = (?, ?, ?) ORDER BY rowid"
        return {limit: json.loads(row) for limit, row in self._db.execute(query, key[:3])}

    def detail(self, key: Key) -> Row | None:
        query = "SELECT detail FROM keyed_runs WHERE (instance, method, seed, time_limit) = (?, ?, ?, ?)"
        return json.loads(self._first(query, *key) or "null")

    def knows(self, instance: str) -> bool:
        return bool(self._first("SELECT 1 FROM keyed_runs WHERE instance = ? LIMIT 1", instance))

    def case(self, point: int, drop: int) -> str | None:
        return self._first("SELECT instance FROM cases WHERE point = ? AND draw = ?", point, drop)

    def set_case(self, point: int, drop: int, instance: str) -> str:
        """Returns the name under which it is kept: a point with the instance of an earlier one has runs of its own."""
        while self._first("SELECT 1 FROM cases WHERE draw = ? AND instance = ?", drop, instance):
            instance += "+"
        self._db.execute("INSERT INTO cases VALUES (?, ?, ?)", (point, drop, instance))
        return instance

    def forget_cases(self) -> None:
        self._db.execute("DELETE FROM cases")

    def detailed_cases(self) -> list[tuple[int, int]]:
        """The points and drops of which some allocation is kept."""
        kept = "SELECT instance FROM keyed_runs WHERE detail IS NOT NULL"
        return list(self._db.execute(f"SELECT point, draw FROM cases WHERE instance IN ({kept}) ORDER BY draw, point"))

    def runs_of_format_1(self) -> Iterator[tuple[int, int, int, Row, Row | None]]:
        """The point, drop and method, each by number, with the row and the detail."""
        if self._first("SELECT 1 FROM sqlite_master WHERE name = 'runs'"):
            for *place, row, detail in self._db.execute("SELECT * FROM runs ORDER BY draw, point, method"):
                yield *place, json.loads(row), json.loads(detail or "null")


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
            store = Store(connection)
            if store.note("format", STORE_FORMAT) > STORE_FORMAT:
                raise InputError(f"{folder}: a newer cran-opt wrote {STORE_NAME}; upgrade, or choose another folder")
            yield store
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            raise InputError(f"{folder}: another sweep is running in this folder") from None
        raise InputError(f"{path}: cannot use the stored runs: {error}") from None
