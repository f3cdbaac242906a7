"""The names that outputs get when none is given."""

import os

from iwt.errors import FileError

SUFFIX = ".iwt"


def encoded_name(source: str | os.PathLike[str]) -> str:
    """`scan.tif` becomes `scan.tif.iwt`."""
    return os.fspath(source) + SUFFIX


def decoded_name(source: str | os.PathLike[str]) -> str:
    """`scan.tif.iwt` becomes `scan.tif`."""
    path = os.fspath(source)
    if not path.lower().endswith(SUFFIX) or os.path.basename(path[: -len(SUFFIX)]) in (
        "",
        ".",
        "..",
    ):
        error = FileError(f"its name is not NAME{SUFFIX}, so the output needs a name of its own")
        error.filename = path
        raise error
    return path[: -len(SUFFIX)]
