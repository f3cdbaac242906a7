"""Room for lists of any length: a database that moves to a nameless file as it grows."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from iwt_cli.streams import file_error


@contextmanager
def open_spool(schema: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect("")) as spool:
            spool.executescript(f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -512; {schema}")
            yield spool
    except sqlite3.DatabaseError as error:
        raise file_error(
            "TMPDIR", "the list of files cannot be kept there; it may be full"
        ) from error
