"""Callers of Pillow catch OSError for a bad file, and ValueError for a bad argument."""

from collections.abc import Iterator
from contextlib import contextmanager

from iwt.errors import IwtError, OptionError


@contextmanager
def as_pillow_errors() -> Iterator[None]:
    try:
        yield
    except OptionError:
        raise
    except IwtError as error:
        raise OSError(str(error)) from error
