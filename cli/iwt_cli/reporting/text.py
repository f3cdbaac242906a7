"""Words for people. Names are data, so nothing in them may reach a terminal as a control."""

from collections.abc import Callable, Iterator

import iwt


def printable(name: str) -> str:
    if name.isprintable():
        return name
    return "".join(c if c.isprintable() else _escaped(c) for c in name)


def _escaped(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # a byte that is not UTF-8
        return f"\\x{ord(character) & 0xFF:02x}"
    return character.encode("unicode_escape").decode("ascii")


def size(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.0f} B" if unit == "B" else f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def duration(seconds: float) -> str:
    for unit, length in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.1f} s"


def saving(size: int, archive_size: int) -> str:
    """A share of a tiny file would be a large number that means nothing."""
    if archive_size > size or not size:
        return "nothing saved"
    return f"{min(round(100 * (1 - archive_size / size)), 99)}% saved"


def keeping(info: "iwt.Info") -> str:
    """What restoring it gives."""
    promises = {"bytes": "the original's bytes", "content": "the content, but not the same bytes"}
    promise = f"restores {promises.get(info.fidelity, 'the samples of an array')}"
    return f"{promise}, stored without image coding" if info.stored else promise


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def columns(rows: list[list[str]], pad: Callable[[str, int], str] = str.ljust) -> Iterator[str]:
    """The last column is not padded, so it may hold text of any width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join((*map(pad, row[:-1], widths), row[-1])) for row in rows)
