"""Room for lists of any length: a database that moves to a nameless file as it grows."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from iwt.errors import FileError

_CACHE_KIB = 2048
_PAGE = 256


class Spool:
    def __init__(self, schema: str) -> None:
        self._database = sqlite3.connect("", isolation_level=None)
        self._database.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -{_CACHE_KIB}; {schema}; BEGIN"
        )

    def rows(self, query: str, *values: object) -> Iterator[Any]:
        try:
            # `yield from` would close the cursor, which fails once the database is closed.
            for row in self._database.execute(query, values):  # noqa: UP028
                yield row
        except sqlite3.DatabaseError as error:
            raise _explained(error) from error

    def run(self, query: str, *values: object) -> Any:
        """The first row, if there is one."""
        try:
            return self._database.execute(query, values).fetchone()
        except sqlite3.DatabaseError as error:
            raise _explained(error) from error

    def run_many(self, query: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            self._database.executemany(query, rows)
        except sqlite3.DatabaseError as error:
            raise _explained(error) from error

    def close(self) -> None:
        self._database.close()


def _explained(error: sqlite3.DatabaseError) -> Exception:
    if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) == sqlite3.SQLITE_ERROR:
        return RuntimeError(f"a query is wrong: {error}")
    # Without a journal, a write that found no room leaves the database looking damaged.
    return FileError("the list of files cannot be kept in TMPDIR, which may be full")


class SpooledList:
    """Objects that are added one by one, and then read in their order."""

    def __init__(self) -> None:
        self._spool = Spool("CREATE TABLE pages (page)")
        self._last_page: list[Any] = []

    def append(self, item: object) -> None:
        if len(self._last_page) == _PAGE:
            self._spool.run("INSERT INTO pages VALUES (?)", pickle.dumps(self._last_page))
            self._last_page = []
        self._last_page.append(item)

    def __iter__(self) -> Iterator[Any]:
        for (page,) in self._spool.rows("SELECT page FROM pages ORDER BY rowid"):
            yield from pickle.loads(page)
        yield from self._last_page

    def close(self) -> None:
        self._spool.close()
