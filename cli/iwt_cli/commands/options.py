"""The options that the commands on files share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeVar

import click

import iwt
from iwt_cli.commands.completion import complete_path

Command = TypeVar("Command", bound=Callable[..., int])
_MAX_CORES = 1024


def _limits(_: click.Context, __: click.Parameter, settings: tuple[str, ...]) -> "iwt.Limits":
    limits = iwt.Limits()
    for setting in settings:
        name, _equals, value = setting.partition("=")
        if name not in asdict(limits):
            raise click.BadParameter(f"NAME must be one of {', '.join(asdict(limits))}")
        power = "KMGT".find(value[-1:].upper()) + 1
        digits = value[:-1] if power else value
        if not digits.isdecimal() or len(digits) > 20:
            raise click.BadParameter("VALUE must be a whole number, which K, M, G or T may follow")
        limits = replace(limits, **{name: int(digits) << 10 * power})
    return limits


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_flag = partial(click.option, is_flag=True)
_patterns = partial(click.option, multiple=True, metavar="PATTERN")

listing = together(
    click.option(
        "--files-from",
        metavar="LIST|-",
        shell_complete=complete_path,
        help="Read more paths from this file, one on each line.",
    ),
    _flag("-0", "--null", help="The paths in that list end in nulls, as from find -print0."),
)
reading = together(
    click.argument("paths", nargs=-1, metavar="PATH...", shell_complete=complete_path),
    _flag("-r", "--recursive", help="Work on the files in directories and their subdirectories."),
    listing,
    _patterns("--include", help="Take only the files that match, such as '*.tif'."),
    _patterns("--exclude", help="Skip the files and directories that match."),
    click.option(
        "--limit",
        "limits",
        multiple=True,
        callback=_limits,
        metavar="NAME=VALUE",
        help="Raise a safety limit, such as side=8M. The limits are side (in pixels), channels, "
        "frames, memory and metadata (both in bytes).",
    ),
    _flag("--json", "as_json", help="Print a line of JSON for each file."),
)
quietly = together(
    _flag("-q", "--quiet", help="Print only failures and warnings."),
    _flag("-v", "--verbose", help="Name each skipped file, and say why."),
)
running = together(
    quietly,
    click.option(
        "-j",
        "--jobs",
        "cores",
        type=click.IntRange(1, _MAX_CORES),
        metavar="N",
        help="Use this many cores. By default, all are used.",
    ),
)
working = together(
    running,
    _flag("--summary", help="Print the summary, failures and warnings, but no line for each file."),
    click.option(
        "--report",
        metavar="FILE",
        shell_complete=complete_path,
        help="Write a JSON record of the run, with its time, version, counts and failures.",
    ),
    _flag("--dry-run", help="Show what would be done, deleted or renamed, and change nothing."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster."),
)
placing = together(
    click.option(
        "-o",
        "--output",
        metavar="FILE|DIR|-",
        shell_complete=complete_path,
        help="Where to write. End a new directory with /.",
    ),
    _flag(
        "-f",
        "--force",
        help="Overwrite outputs that exist. An archive that may be the only copy of a file is "
        "kept under a numbered name instead.",
    ),
    _flag(
        "--resume",
        help="Skip the files that are already done. An output with other content is kept under a "
        "numbered name.",
    ),
)


def writing(archive: str, remove: str) -> Callable[[Command], Command]:
    """With the help of `-a` and of `--rm`."""
    return together(
        _flag("-a", "--archive", help=archive), placing, _flag("--rm", "remove", help=remove)
    )


def parse_run(_: click.Context, __: click.Parameter, value: str | None) -> str | None:
    if value is not None:
        from iwt.catalogue.history import parse_as_of

        parse_as_of(value)
    return value


def _percent(_: click.Context, __: click.Parameter, value: str | None) -> float | None:
    with suppress(ValueError):
        if (
            value is None
            or (percent := float(value.removesuffix("%"))) == 0
            or 0.5 <= percent <= 100
        ):
            return None if value is None else percent
    raise click.BadParameter("give a percentage from 0.5 to 100, or 0 for none")


parity_option = partial(
    click.option,
    "--parity",
    metavar="P",
    callback=_percent,
    help="Add up to P% to each file, so that iwt repair can undo damage. A small file gets enough "
    "for one bad sector, and 0 means none.",
)
