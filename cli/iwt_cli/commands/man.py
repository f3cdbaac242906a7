"""The command that prints a man page, made from the help of every command."""

import re
from collections.abc import Iterator
from datetime import date
from inspect import cleandoc

import click

import iwt
from iwt_cli.commands.epilogs import STATUSES
from iwt_cli.reporting import console

_CLOSING_SECTIONS = {
    "ENVIRONMENT": {
        "IWT_BACKEND": "Which code runs: auto, scalar (portable C) or reference (NumPy)."
    },
    "EXIT STATUS": STATUSES,
}


@click.command()
@click.pass_context
def man(context: click.Context) -> int:
    """Print the manual page, for `man -l -`."""
    console.report(*_page(context.find_root()))
    return 0


def _page(root: click.Context) -> Iterator[str]:
    group = root.command
    assert isinstance(group, click.Group)
    yield f'.TH IWT 1 {date.today()} "iwt {iwt.__version__}" "User Commands"'
    yield from (".SH NAME", r"iwt \- compress images without loss")
    yield from (".SH SYNOPSIS", _usage(root), ".SH DESCRIPTION", *_help(root), ".SH COMMANDS")
    for name in group.list_commands(root):
        command = group.get_command(root, name)
        assert command
        context = click.Context(command, root, name)
        yield from (f".SS {name}", _usage(context), ".PP", *_help(context))
    for title, entries in _CLOSING_SECTIONS.items():
        yield f".SH {title}"
        for term, meaning in entries.items():
            yield from _entry(term, meaning)


def _usage(context: click.Context) -> str:
    pieces = " ".join(context.command.collect_usage_pieces(context))
    return rf"\fB{context.command_path}\fR {_escaped(pieces)}"


def _help(context: click.Context) -> Iterator[str]:
    yield _escaped(cleandoc(context.command.help or ""))
    for parameter in context.command.get_params(context):
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(context)):
            yield from _entry(*record)
    for example in re.findall(r"^  (iwt .*?)  +(.*)", context.command.epilog or "", re.M):
        yield from _entry(*example)


def _entry(term: str, meaning: str) -> tuple[str, ...]:
    return ".TP", rf"\fB{_escaped(term)}\fR", _escaped(meaning)


def _escaped(text: str) -> str:
    line = " ".join(text.split()).replace("\\", r"\e").replace("-", r"\-").replace("`", r"\(ga")
    return r"\&" * line.startswith((".", "'")) + line
