"""What a shell offers for the values that click cannot list by itself."""

from typing import TYPE_CHECKING

import click

import iwt

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem


def complete_path(
    context: click.Context, option: click.Parameter, start: str
) -> "list[CompletionItem]":
    return click.Path().shell_complete(context, option, start)


def complete_wavelet(context: click.Context, _: click.Parameter, start: str) -> list[str]:
    names = ["auto"] if context.command.name == "encode" else []
    names += [name for each in iwt.wavelets() for name in (each.name, *each.aliases)]
    return [name for name in names if name.startswith(start)]
