"""Room for lists of any length: a database that moves to a nameless file as it grows."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from iwt.errors import FileError


class Spool:
    def __init__(self, schema: str) -> None:
        self._database = sqlite3.connect("", isolation_level=None)
        self._database.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -512; {schema}; BEGIN"
        )

    def rows(self, query: str, *values: object) -> Iterator[Any]:
        try:
            cursor = self._database.execute(query, values)
            while row := cursor.fetchone():
                yield row
        except sqlite3.DatabaseError as error:
            # Without a journal, a write that found no room leaves it looking damaged.
            raise FileError(
                "the list of files cannot be kept in TMPDIR, which may be full"
            ) from error

    def run(self, query: str, *values: object) -> Any:
        """The first row, if there is one."""
        return next(self.rows(query, *values), None)

    def close(self) -> None:
        self._database.close()
