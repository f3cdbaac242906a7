"""What ends the help of a command."""

STATUSES = {
    "0": "Every file was done.",
    "1": "A file failed, or the output pipe was closed.",
    "2": "Wrong usage.",
    "129, 130, 143": "Stopped by SIGHUP, Ctrl-C or SIGTERM.",
}


def epilog(examples: dict[str, str]) -> str:
    return "\n\n".join((_table("Examples", examples), _table("Exit status", STATUSES)))


def _table(title: str, rows: dict[str, str]) -> str:
    """Click does not wrap a paragraph that starts with a backspace."""
    width = max(map(len, rows)) + 2
    return "\n".join(("\b", f"{title}:", *(f"  {a:{width}}{b}" for a, b in rows.items())))
