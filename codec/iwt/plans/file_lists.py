"""Reads the names that --files-from gives, without holding the list."""

import codecs
import io
import re
import sys
from collections.abc import Iterator
from functools import partial
from itertools import chain

from iwt.errors import FileError, OptionError, cause_of
from iwt.storage import streams
from iwt.storage.paths import HERE, below, to_bytes

_BLOCK = 1 << 16
_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_LE: "utf-16", codecs.BOM_BE: "utf-16"}


def listed_names(path: str, null: bool) -> Iterator[str]:
    label = streams.source_label(path)
    separator, rest = re.compile("\0" if null else "[\r\n]"), ""
    try:
        for text in chain(_texts(path), "\0" if null else "\n"):
            if not null and "\0" in text:
                cause = "the list holds null characters; use -0, or give UTF-16 a byte-order mark"
                raise OptionError(f"{label}: {cause}")
            *names, rest = separator.split(rest + text)
            if len(rest) > _BLOCK:
                raise OptionError(f"{label}: the list holds a name that is too long")
            for name in filter(None, names):
                to_bytes(name)  # a Unicode list may hold what the locale cannot spell
                yield below(HERE, name) if name == streams.STANDARD else name
    except UnicodeEncodeError:
        raise OptionError(f"{label}: the list needs a UTF-8 locale") from None
    except UnicodeError:
        raise OptionError(f"{label}: the list starts as UTF-16, but is not") from None
    except OSError as error:
        raise FileError(cause_of(error)).about(label) from error


def _texts(path: str) -> Iterator[str]:
    with streams.open_input(path) as raw, io.BufferedReader(raw) as file:
        head = file.read(_BLOCK)
        marked = (name for mark, name in _MARKS.items() if head.startswith(mark))
        encoding = next(marked, sys.getfilesystemencoding())
        errors = "strict" if encoding == "utf-16" else "surrogateescape"
        blocks = chain([head], iter(partial(file.read, _BLOCK), b""))
        yield from codecs.iterdecode(blocks, encoding, errors)
