"""The table of commands. Each returns the number of files that failed."""

from importlib import import_module

import click

import iwt
from iwt_cli.commands.epilogs import epilog
from iwt_cli.reporting import console

_COMMANDS = {
    "encode": "Compress files without loss: NAME becomes NAME.iwt.",
    "decode": "Restore the originals: NAME.iwt becomes NAME.",
    "verify": "Check that archives are intact and that none is missing.",
    "ls": "List what a tree of archives holds, or its history.",
    "forget": "Tell the catalogue to stop expecting some files.",
    "thumbnail": "Write small previews.",
    "protect": "Add parity, so that damage can be repaired.",
    "repair": "Repair damaged .iwt files, from parity and from other copies.",
    "kit": "Write what it takes to restore archives without iwt.",
    "info": "Describe .iwt files without decoding them.",
    "analyze": "Compare how well wavelet transforms compress images.",
    "wavelets": "List the wavelets that encode and analyze can use.",
    "man": "Print the manual page.",
}
"""The line of each in `iwt --help`. Each is a module of this folder."""


class _LazyGroup(click.Group):
    """Imports only the command that runs: start-up is most of the time of a small job."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"iwt_cli.commands.{cmd_name}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


def _backend() -> str:
    try:
        return iwt.backend_name()
    except iwt.OptionError as error:
        raise click.UsageError(f"IWT_BACKEND: {error}") from None


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        console.report(f"iwt {iwt.__version__} ({_backend()} back end)")
        context.exit()


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=epilog(
        {
            "iwt encode -a scans -o archive": "Archive a whole tree; safe to repeat",
            "iwt kit archive": "Let anyone restore it without iwt",
            "iwt verify -r archive": "Prove that the archive is whole",
            "iwt decode -a archive -o scans": "Restore all of it",
        }
    ),
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and the back end: C code, or the slow reference in NumPy.",
)
def commands() -> None:
    """Compress images without loss, and get the same files back, byte for byte.

    Run iwt COMMAND --help for a command's options. A PATH of - is standard input.
    """
    _backend()
